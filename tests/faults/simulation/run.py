"""One seed, from launch to `verify`."""

from tests.faults.simulation import recovery, steps
from tests.faults.simulation.invariants import Watch
from tests.faults.simulation.world import World


def _take_a_step(world):
    while world.random.choices(list(steps.WEIGHTS), list(steps.WEIGHTS.values()))[0](world) is False:
        pass


def _check_a_pack(world, code):
    """Of any few days, whatever has been restated, spliced or withdrawn among them."""
    if not (levels := world.ledger.run("levels", code, "--full-precision").rows):
        return
    since, until = sorted(row["date"] for row in world.random.choices(levels, k=2))
    world.tell("pack", code, since, until)
    world.ledger.run("evidence", code, pack := world.home / "pack.jsonl", "--from", since, "--to", until)
    checked = world.ledger.run("check_evidence", pack)
    expected = [row for row in levels if since <= row["date"] <= until]
    assert sorted(checked.rows, key=str) == sorted(expected, key=str)
    world.seen["short pack" if "starts from the state" in checked.err else "whole pack"] += 1


def simulate(ledger, home, clock, seed):
    """Returns how often each kind of step and outcome was seen. A failure carries the story so far."""
    world = World(ledger, home, clock, seed)
    try:
        world.launch()
        watch = Watch(world)
        watch.look()
        for _ in range(world.random.randint(15, 18)):
            _take_a_step(world)
            watch.look()
            if not world.is_up_to_date and world.random.random() < 0.55:
                world.close()
                watch.look()
        world.close()
        watch.look()
        watch.at_the_end()
        recovery.rebuild(world)
        ledger.run("verify")
        _check_a_pack(world, world.random.choice(world.codes))
    except Exception as error:
        error.add_note("\n".join([f"Seed {seed}", *world.rules.values(), str(world.market.holidays), *world.story]))
        raise
    return world.seen
