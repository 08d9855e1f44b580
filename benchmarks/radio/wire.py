"""What real nodes put on the wire, and how soon they find each other. Each figure is the worst vehicle's."""

import math
import tempfile
import time
from pathlib import Path
from statistics import fmean

from air import RADIO, Air
from convoy import Convoy

LOSS = 0.3
SILENCE = 1.5  # s in which a vehicle's neighbours forget it


def measure(transport: str, vehicles: int, objects: int, quick: bool, seed: int) -> None:
    span, outage = (3.0, 2.0) if quick else (10.0, 15.0)
    with Air(vehicles) as air, tempfile.TemporaryDirectory() as folder:
        last = air.units[-1]
        early = air.units[:-1] if transport == "udp" else air.units  # DDS would never find a late interface.
        for unit in early:
            air.plug(unit, in_range=False)
        convoy = Convoy(air, Path(folder), transport, objects, 150.0, seed)
        convoy.wait_until_tracking()
        time.sleep(SILENCE)
        print(f"| {transport}, {vehicles} vehicles, {objects} objects | Measured |\n| --- | --- |")

        air.lose(LOSS)
        began = time.time()
        air.reach(early, True)
        _row("First fused track on meeting, at 30 % loss", convoy.first_fused(began, early))
        air.lose(0.0)
        if last not in early:
            since = time.time()
            air.plug(last)
            _row("Joined with an interface that came after the nodes", convoy.joined(last, since))
        time.sleep(span / 2)
        _load(air, convoy, span)

        air.lose(LOSS)
        air.reach(air.units, False)
        time.sleep(outage)
        since = time.time()
        air.reach(air.units, True)
        _row(f"First fused track after {outage:.0f} s out of range, at 30 % loss", convoy.first_fused(since, air.units))
        _row("Longest gap in a vehicle's own output until then", convoy.longest_gap(began))
        air.lose(0.0)

        air.ip(last, f"address flush dev {RADIO}")
        time.sleep(SILENCE)
        since = time.time()
        air.address(last, 100 + last)
        _row("Joined with a new address", convoy.joined(last, since))
        if any("overloaded" in r["status"] for unit in air.units for r in convoy.said(unit, "status", began)):
            print(
                "\nThe nodes were overloaded, so the times are too long and the rates too low: use a quieter machine."
            )


def _load(air: Air, convoy: Convoy, span: float) -> None:
    before = {unit: (time.time(), air.sent(unit)) for unit in air.units}
    time.sleep(span)
    kbit_s, packets_s, stated = [], [], []
    for unit, (since, first) in before.items():
        elapsed, last = time.time() - since, air.sent(unit)
        kbit_s.append((last.size - first.size) / 125 / elapsed)
        packets_s.append((last.packets - first.packets) / elapsed)
        reports = [float(report["values"]["sent_kbit_s"]) for report in convoy.said(unit, "status", since)]
        stated.append(fmean(reports or [math.nan]) / kbit_s[-1])
    print(f"| On the wire, kbit/s | {max(kbit_s):.0f} (mean {fmean(kbit_s):.0f}) |")
    print(f"| Packets a second | {max(packets_s):.1f} |")
    print(f"| `sent_kbit_s` over the wire's | {min(stated):.2f} to {max(stated):.2f} |")


def _row(title: str, seconds: float) -> None:
    print(f"| {title} | {f'{seconds:.2f} s' if seconds < math.inf else 'never'} |")
