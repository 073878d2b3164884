// Counts this browser's tabs of the console. Each holds one of the six connections that a browser
// makes to a server, and a command needs a free one.

export const tooManyTabs = 6;
let tabs = 0;

export function openTabs(): number {
  return tabs;
}

// A lock goes with its tab. Only a secure context has them, which loopback and TLS both are.
if (isSecureContext) {
  void navigator.locks.request("tab", { mode: "shared" }, () => new Promise<never>(() => {}));
  setInterval(() => void navigator.locks.query().then(({ held = [] }) => {
    tabs = held.length;
  }), 1000);
}
