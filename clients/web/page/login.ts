// The form that logs in. The stream notices by itself that it has worked.

import { post } from "./commands";
import { byId, field, show } from "./dom";
import { errorOf } from "./stream";

const form = byId<HTMLFormElement>("login");

form.onsubmit = (event): void => {
  event.preventDefault();
  const problem = byId("login-problem");
  const password = field(form, "password");
  show(problem, "Checking…");
  void post("login", { user: field(form, "user").value.trim(), password: password.value })
    .then(async (response) => (response.ok ? "" : `Not logged in: ${await errorOf(response)}.`))
    .catch(() => "rtio-web does not answer.")
    .then((text) => {
      password.value = "";
      show(problem, text);
    });
};

export function renderLogin(isNeeded: boolean): void {
  if (form.hidden === isNeeded) {
    form.hidden = !isNeeded;
    if (isNeeded) {
      field(form, "user").focus();
    }
  }
}
