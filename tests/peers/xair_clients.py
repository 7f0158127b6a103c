"""Checks a simulated mixer with two clients that share no code with airlogic.

Usage: xair_clients.py {xair,x32} PORT

What `xair-api` writes, `behringer-mixer` must read, and the other way round.
The simulator must listen on 127.0.0.1, and its state is changed.
"""

import argparse
import asyncio
import sys
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import xair_api
from behringer_mixer import mixer_api

HOST = "127.0.0.1"
# Neither client waits for an answer, so a reading is tried until this has passed.
PATIENCE_SECONDS = 5.0
# Both ends, and each of the four pieces of the fader law. Both clients give off as -90.
GAINS = (10, -90, 0, -6, -20, -40, -75)


@dataclass(frozen=True)
class Family:
    """What differs between the two kinds of mixer."""

    model: str
    main: str
    recall: str
    current: str
    morning_name: str
    save_as_nine: tuple[str, list[object]]


FAMILIES = {
    "xair": Family(
        model="XR18",
        main="lr",
        recall="/-snap/load",
        current="/-snap/index",
        morning_name="/-snap/02/name",
        save_as_nine=("/-snap/save", [9]),
    ),
    "x32": Family(
        model="X32",
        main="mainst",
        recall="/-action/goscene",
        current="/-show/prepos/current",
        morning_name="/-show/showfile/scene/002/name",
        save_as_nine=("/save", ["scene", 9, "Peers", ""]),
    ),
}


class MismatchError(Exception):
    """A client did not read what it should have."""


async def expect(
    what: str, read: Callable[[], Awaitable[object]], wanted: object
) -> None:
    """Reads until the wanted value comes, or patience runs out."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while (found := await read()) != wanted:
        if time.monotonic() > deadline:
            raise MismatchError(f"{what}: expected {wanted!r}, read {found!r}")
        await asyncio.sleep(0.01)
    print(f"ok  {what}: {found!r}")


@dataclass(frozen=True)
class Peers:
    """Both clients, connected to one simulator."""

    family: Family
    api: Any
    mixer: Any

    async def api_reads(
        self, what: str, get: Callable[[], Any], wanted: object
    ) -> None:
        async def read() -> object:
            # It gives the last message heard, which may be the answer to another question.
            self.api.msg_handler("")
            try:
                return await asyncio.to_thread(get)
            except (IndexError, TypeError):
                return None

        await expect(f"xair-api reads {what}", read, wanted)

    async def mixer_reads(self, address: str, key: str, wanted: object) -> None:
        async def read() -> object:
            await self.mixer.send(address)
            return self.mixer.state(key)

        # Its own writes are in its state too, and must not pass for an answer.
        self.mixer.state().pop(key, None)
        await expect(f"behringer-mixer reads {key}", read, wanted)

    async def both_ways(
        self, owner: Any, attribute: str, address: str, key: str, *values: object
    ) -> None:
        """Has each client write each value, and the other one read it."""
        for value in values:
            setattr(owner, attribute, value)
            await self.mixer_reads(address, key, value)
        for value in values:
            await self.mixer.set_value(key, value)
            await self.api_reads(key, partial(getattr, owner, attribute), value)

    async def check_identity(self) -> None:
        model = self.family.model
        await self.api_reads("the model", lambda: self.api.query("/xinfo")[2], model)

    async def check_strips(self) -> None:
        for strip, key in (
            (self.api.strip[0], "/ch/1"),
            (self.api.bus[1], "/bus/2"),
            (getattr(self.api, self.family.main), "/main/st"),
        ):
            mix, config = strip.mix, strip.config
            fader, on = f"{mix.address}/fader", f"{mix.address}/on"
            name = f"{config.address}/name"
            await self.both_ways(mix, "fader", fader, f"{key}/mix_fader_db", *GAINS)
            await self.both_ways(mix, "on", on, f"{key}/mix_on", False, True)
            await self.both_ways(
                config, "name", name, f"{key}/config_name", "Host mic", "Zoë"
            )

    async def check_sends_and_groups(self) -> None:
        send, dca = self.api.strip[2].send[1], self.api.dca[0]
        await self.both_ways(
            send, "level", "/ch/03/mix/02/level", "/chsend/3/2/mix_fader_db", *GAINS
        )
        await self.both_ways(dca, "on", "/dca/1/on", "/dca/1/mix_on", False, True)
        group = self.api.config.mute_group[0]
        await self.both_ways(
            group, "on", "/config/mute/1", "/mutegroups/1/on", True, False
        )

    async def check_snapshots(self) -> None:
        api, family = self.api, self.family
        await self.api_reads(
            "the name of snapshot 2",
            lambda: api.query(family.morning_name),
            ("Morning",),
        )
        api.send(family.recall, 5)
        await self.mixer_reads(family.current, "/scene/current", 5)

        mix = api.strip[3].mix
        mix.fader = -12
        api.send(*family.save_as_nine)
        mix.fader = -30
        api.send(family.recall, 2)
        await self.mixer_reads(family.current, "/scene/current", 2)
        await self.mixer_reads("/ch/04/mix/fader", "/ch/4/mix_fader_db", -30)

        await self.mixer.load_scene(9)
        await self.api_reads("the snapshot", lambda: api.query(family.current), (9,))
        await self.api_reads("the recalled fader", lambda: mix.fader, -12)

    async def check_subscription(self) -> None:
        async def read() -> object:
            return self.mixer.state("/ch/5/config_name")

        await self.mixer.send("/xremote")
        for name in ("Guest", "Caller"):
            self.api.strip[4].config.name = name
            await expect("behringer-mixer is told of a change", read, name)


async def check(family: Family, port: int) -> None:
    """Runs every check, and raises at the first that fails."""
    mixer = mixer_api.create(family.model, ip=HOST, port=port)
    try:
        if not await mixer.start():
            raise MismatchError(f"no mixer answers at {HOST}:{port}")
        with xair_api.connect(family.model, ip=HOST, port=port) as api:
            peers = Peers(family, api, mixer)
            await peers.check_identity()
            await peers.check_strips()
            await peers.check_sends_and_groups()
            await peers.check_snapshots()
            await peers.check_subscription()
    finally:
        await mixer.stop()


def main() -> int:
    parser = argparse.ArgumentParser(description="Checks a simulated mixer.")
    parser.add_argument("driver", choices=FAMILIES)
    parser.add_argument("port", type=int, help=f"the simulator's UDP port on {HOST}")
    arguments = parser.parse_args()
    try:
        asyncio.run(check(FAMILIES[arguments.driver], arguments.port))
    except MismatchError as error:
        print(f"FAILED  {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
