"""Small fleets and hand-made posteriors for the tests of the core."""

import numpy as np

from dclmb_ros.lmb.geometry import Pose, Sector
from dclmb_ros.lmb.labels import pack
from dclmb_ros.lmb.posterior import Posterior
from dclmb_ros.offline.fleet import OfflineFleet
from dclmb_ros.settings import build
from dclmb_ros.sim.scenario import Scenario
from dclmb_ros.sim.world import World
from dclmb_ros.vehicle.config import FleetConfig
from dclmb_ros.vehicle.fuser import Fuser
from dclmb_ros.vehicle.schedule import tick_offsets

QUIET = {"clutter_per_scan": 1}


def unit(vehicle_id, x, y=0, **radar):
    return {"id": vehicle_id, "pose": {"x": x, "y": y}, "radars": [QUIET | radar]}


def driver(vehicle_id, path, **radar):
    return {"id": vehicle_id, "path": path, "radars": [QUIET | radar]}


class Run:
    """A scenario run offline. `edit` may change or withhold (None) each input."""

    def __init__(self, vehicles, users=None, edit=lambda item: item, **settings):
        users = {name: {"path": user} if isinstance(user, list) else user for name, user in (users or {}).items()}
        world = World(build(Scenario, {"vehicles": vehicles, "road_users": users} | settings))
        frames = list(world.run())
        self.config, self.warnings = world.fleet, []
        self.truth = {round(f.time * 10): dict(zip(f.ids, f.position, strict=True)) for f, _ in frames}
        self.inputs = [edited for _, items in frames for item in items if (edited := edit(item))]
        fleet = OfflineFleet(world.fleet, self.warnings.append)
        self.all_steps = list(fleet.run(self.inputs))
        self.steps = {(step.vehicle, round(step.fused.time * 10)): step for step in self.all_steps}
        self.drops = fleet.drops()

    def rows(self, vehicle, k, name, within=1.5, alone=False):
        step = self.steps[vehicle, k]
        picture = step.alone if alone else step.fused
        return np.flatnonzero(np.hypot(*(picture.mean[:, :2] - self.truth[k][name]).T) < within)

    def found(self, vehicle, name, steps, **options):
        """The share of the steps in which the vehicle has exactly one track of the object."""
        return np.mean([len(self.rows(vehicle, k, name, **options)) == 1 for k in steps])

    def labels(self, vehicle, name, steps, **options):
        return {
            int(self.steps[vehicle, k].fused.labels[r]) for k in steps for r in self.rows(vehicle, k, name, **options)
        }


def posterior(origin, time, states, existence=0.999, at=(0.0, 0.0), born=None, sigma=0.2, sees=True, **columns):
    mean = np.array([(*state, 0.0, 0.0)[:4] for state in states], float).reshape(-1, 4)
    count = len(mean)
    defaults = {
        "labels": pack(born or 1, origin, np.arange(count, dtype=np.int64)),
        "existence": np.broadcast_to(existence, count).astype(float),
        "mean": mean,
        "covariance": np.tile(sigma**2 * np.eye(4), (count, 1, 1)),
        "unseen_for": np.zeros(count),
        "missed": np.zeros(count),
        "moved": np.ones(count, bool),
    }
    sectors = (Sector(*at, 0.0, 50.0, np.pi, 0.9),) if sees else ()
    return Posterior(origin, time, Pose(*at), sectors, 1e-3, **defaults | columns)


class Network:
    """Fusers joined by hand: `links` are pairs of ids, everybody hears everybody by default."""

    def __init__(self, ids, links=None, **settings):
        self.config = build(FleetConfig, {"vehicles": {f"v{i}": {"id": i} for i in ids}} | settings)
        self.fusers = {i: Fuser(self.config, f"v{i}", session=i) for i in ids}
        self.links, self.sent = links, []

    def step(self, time, posteriors, deliver=lambda receiver, messages: messages):
        """One step; returns each vehicle's picture. `deliver` may change what a receiver gets in a round."""
        for own in posteriors:
            self.fusers[own.origin].offer(own)
        for offset in tick_offsets(self.config.consensus):
            outcomes = {i: fuser.advance(time + offset) for i, fuser in self.fusers.items()}
            self.sent += [(i, data) for i, (messages, _) in outcomes.items() for data in messages]
            for i, fuser in self.fusers.items():
                heard = [
                    j for j in self.fusers if j != i and (self.links is None or {(i, j), (j, i)} & set(self.links))
                ]
                for data in deliver(i, [data for j in heard for data in outcomes[j][0]]):
                    fuser.receive(data, time + offset)
        return {i: step.fused for i, (_, step) in outcomes.items() if step}
