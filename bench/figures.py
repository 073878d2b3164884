"""Turns the samples of one condition, idle or loaded, into figures."""

import math
from dataclasses import dataclass
from statistics import median

Samples = dict[str, list[float]]
Line = dict[str, object]

QUANTILES = {"p50": 0.5, "p99": 0.99, "p99.9": 0.999, "max": 1.0}


@dataclass(frozen=True)
class Comparison:
    name: str
    ours: str
    peer: str
    targets: dict[str, float]


COMPARISONS = [
    Comparison("slot", "slot/rtio", "slot/bare", {"p50": 1.1, "p99": 1.25}),
    Comparison("slot_spin", "slot_spin/rtio", "slot_spin/bare", {"p50": 1.1}),
    # The service's own word, which leaves out the write. No target rests on that.
    Comparison("timer", "timer/rtio", "timer/cyclictest", {}),
    Comparison("timer_spin", "timer_spin/rtio", "timer_spin/cyclictest", {}),
    Comparison("timer_readers", "timer_readers/rtio", "timer_readers/cyclictest", {}),
    Comparison("wire_to_client", "wire_to_client/rtio", "wire_to_client/bare",
               {"p50": 1.1, "p99": 1.25}),
    Comparison("last_reader", "last_reader/rtio", "last_reader/bare", {"p50": 1.25}),
    Comparison("ack", "ack/rtio", "ack/bare", {"p50": 1.05, "p99": 1.25}),
    Comparison("publish", "publish/rtio", "publish/iceoryx", {"p50": 0.25}),
    Comparison("publish_event", "publish/event", "publish/iceoryx", {}),
    Comparison("publish_ring", "publish/ring", "publish/iceoryx", {}),
    Comparison("publish_boost", "publish/rtio", "publish/boost", {}),
    Comparison("command", "command/rtio", "command/socket", {"p50": 1.0}),
    Comparison("command_boost", "command/rtio", "command/boost", {}),
    Comparison("streams", "streams/rtio", "streams/bare", {"p50": 2.0}),
    Comparison("tty", "tty/pty", "tty/pipe", {}),
]


def quantile(values: list[float], fraction: float) -> float:
    """The least sample that at least this fraction of the samples do not exceed."""
    return sorted(values)[max(math.ceil(fraction * len(values)), 1) - 1]


def distribution(series: str, nanoseconds: list[float]) -> Line:
    quantiles = {name: quantile(nanoseconds, at) / 1000 for name, at in QUANTILES.items()}
    return {"series": series, "samples": len(nanoseconds), **quantiles}


def figure(name: str, ours: float, peer: float, unit: str, target: float | None = None) -> Line:
    line: Line = {"figure": name, "ours": round(ours, 3), "peer": round(peer, 3),
                  "ratio": round(ours / peer, 3) if peer else None, "unit": unit}
    if target is not None:
        line.update(target=target, met=ours <= target * peer)
    return line


def compare(samples: Samples, comparison: Comparison) -> list[Line]:
    ours = samples[comparison.ours]
    peer = samples[comparison.peer]
    detail = {"ours_distribution": distribution(comparison.ours, ours),
              "peer_distribution": distribution(comparison.peer, peer)}
    return [figure(f"{comparison.name}_{name}", quantile(ours, QUANTILES[name]) / 1000,
                   quantile(peer, QUANTILES[name]) / 1000, "us", comparison.targets.get(name))
            | detail for name in ("p50", "p99")]


def percent_of_core(samples: Samples, name: str) -> float:
    return 100 * sum(samples[f"{name}/cpu"]) / sum(samples[f"{name}/wall"])


def scale_figures(samples: Samples) -> list[Line]:
    def one_more(small: str, large: str) -> float:
        """Microseconds of CPU for each further transaction, which leaves the fixed cost out."""
        def rate(name: str) -> float:
            return sum(samples[f"{name}/transactions"]) / sum(samples[f"{name}/wall"])

        more = (percent_of_core(samples, large) - percent_of_core(samples, small)) / 100
        return more / (rate(large) - rate(small)) / 1000

    # Where a figure has a limit and no peer, the limit stands in the peer's place.
    return [
        figure("scale_cpu", one_more("medium", "large"), one_more("usual", "medium"), "us", 1.1),
        figure("scale_core", percent_of_core(samples, "large"), 10, "%", 1),
        figure("scale_memory", max(samples["large/kib"]) / 1024, 64, "MiB", 1),
        figure("scale_rate", 1e9 * sum(samples["large/transactions"]) / sum(samples["large/wall"]),
               2048, "1/s"),
        figure("spin_cpu", percent_of_core(samples, "spin"), percent_of_core(samples, "usual"),
               "%"),
        figure("spin_limit_cpu", percent_of_core(samples, "spin_limit"), 100, "%"),
    ]


def growth_figures(samples: Samples) -> list[Line]:
    """Each larger site against the usual one, which it may exceed in proportion."""
    return [figure(f"start_{name}_{buses}", median(samples[f"start/{buses}/{series}"]) / divisor,
                   median(samples[f"start/16/{series}"]) / divisor, unit, buses / 16)
            for name, series, divisor, unit in [("time", "time", 1e6, "ms"),
                                                ("memory", "kib", 1024, "MiB")]
            for buses in (64, 160)]


def figures(samples: Samples) -> list[Line]:
    """All that the samples allow."""
    lines = [line for comparison in COMPARISONS
             if comparison.ours in samples and comparison.peer in samples
             for line in compare(samples, comparison)]
    if relays := samples.get("alarm_to_relay/rtio"):
        lines.append(figure("alarm_to_relay_p50", quantile(relays, 0.5) / 1e6, 125, "ms", 1.0)
                     | {"ours_distribution": distribution("alarm_to_relay/rtio", relays)})
    if "image_read" in samples:
        peer = median(samples["image_read_peer"])
        lines += [figure("read", median(samples["image_read"]), peer, "ns"),
                  figure("read_public", median(samples["point_view"]), peer, "ns", 1.25),
                  figure("read_point", median(samples["point_read"]), peer, "ns"),
                  figure("write", median(samples["image_write"]), peer, "ns"),
                  figure("write_event", median(samples["event_publish"]), peer, "ns")]
    if {"large/cpu", "usual/cpu", "spin/cpu", "spin_limit/cpu"} <= samples.keys():
        lines += scale_figures(samples)
    if "release/cpu" in samples:
        lines.append(figure("scale_release", percent_of_core(samples, "beside_release"),
                            percent_of_core(samples, "release"), "%", 0.8))
    if "journal/rate" in samples:
        lines.append(figure("journal_event", 1e6 / median(samples["journal/rate"]), 1e6 / 50_000,
                            "us", 1))
    if "start/16/time" in samples:
        lines += growth_figures(samples)
    return lines
