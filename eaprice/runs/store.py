"""A run as a folder. docs/runs.md describes the format; every later release must open it."""

import io
import json
import mmap
import os
from dataclasses import asdict
from hashlib import sha256
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from eaprice._version import __version__
from eaprice.common.formats import as_csv
from eaprice.errors import InputError
from eaprice.model.market import Community, Market, Prices, Rules, Supply
from eaprice.model.slots import Slots, stamp
from eaprice.runs.publish import REPLACED, Content, Published, opened_folder, publish
from eaprice.runs.run import RampStart, Run
from eaprice.runs.tables import bills_table, prices_table, scenarios_table

FORMAT_VERSION = 1
MANIFEST = "run.json"
SETTLEMENT = "settlement"
_GRIDS = ("demand", "wind", "wind_variance")
_PER_SLOT = ("up_price", "down_price", "wp_floor", "ls_floor", "ramp_up", "ramp_down")
_MARKS = (MANIFEST, "scenarios.csv", "bills.csv", "slots.npy", "prosumers.npy")


def save_run(run: Run, folder: Path) -> Published:
    market, community = run.market, run.market.community
    slots: dict[str, Any] = {
        "start": market.slots.start,
        "end": market.slots.end,
        "proven": run.proven,
    }
    slots |= {"wp_price": run.prices.wp, "ls_price": run.prices.ls}
    prosumers: dict[str, NDArray[Any]] = {
        "id": np.array(community.ids),
        "wp_probability": community.wp_probability,
        "wind_capacity": community.wind_capacity,
    }
    if market.selection is not None:
        prosumers["takes_wp"] = market.selection
    files: dict[str, Content] = {
        "prices.csv": [as_csv(prices_table(run))],
        "scenarios.csv": [as_csv(scenarios_table(run))],
        "bills.csv": [as_csv(bills_table(market, run.prices))],
        "slots.npy": _npy(_records(slots | {name: getattr(market, name) for name in _PER_SLOT})),
        "prosumers.npy": _npy(_records(prosumers)),
        **{f"{name}.npy": _npy(getattr(market, name)) for name in _GRIDS},
    }
    manifest = _manifest(run, {name: _digest(content) for name, content in files.items()})
    files[MANIFEST] = [json.dumps(manifest, indent=2, allow_nan=False).encode() + b"\n"]
    return publish(folder, files, _MARKS, attached=(SETTLEMENT, SETTLEMENT + REPLACED))


def _manifest(run: Run, digests: dict[str, str]) -> dict[str, Any]:
    slots = run.market.slots
    manifest = {
        "format_version": FORMAT_VERSION,
        "eaprice_version": __version__,
        "start": slots.stamps[0],
        "end": stamp(slots.end[-1], slots.zone),
        "slots": len(slots),
        "prosumers": len(run.market.community),
        "prices_forecast": run.forecast_days is not None,
        "ramp_start": asdict(run.ramp_start),
        "ramp_end": run.score.ramp_end,
        "totals": asdict(run.totals),
        "largest_residual": run.score.residual,
        "warnings": run.warnings,
        "config": run.config,
        "input_sha256": run.inputs,
        "file_sha256": digests,
    }
    return manifest | {"checksum": _checksum(manifest)}


def _checksum(manifest: dict[str, Any]) -> str:
    fields = {name: value for name, value in manifest.items() if name != "checksum"}
    return sha256(json.dumps(fields, sort_keys=True).encode()).hexdigest()


def _digest(content: Content) -> str:
    digest = sha256()
    for piece in content:
        digest.update(piece)
    return digest.hexdigest()


def _records(columns: dict[str, Any]) -> NDArray[Any]:
    layout = [(name, values.dtype) for name, values in columns.items()]
    records = np.empty(len(next(iter(columns.values()))), layout)
    for name, values in columns.items():
        records[name] = values
    return records


def _npy(array: NDArray[Any]) -> Content:
    """The bytes of numpy.save, without a second copy of a large array."""
    array, header = np.ascontiguousarray(array), io.BytesIO()
    np.lib.format.write_array_header_1_0(header, np.lib.format.header_data_from_array_1_0(array))
    return [header.getvalue(), array.reshape(-1).view(np.uint8).data]


def _array(content: mmap.mmap) -> NDArray[Any]:
    np.lib.format.read_magic(content)
    shape, _, layout = np.lib.format.read_array_header_1_0(content)
    return np.frombuffer(content, layout, offset=content.tell()).reshape(shape)


def is_run(folder: Path) -> bool:
    """Whether a folder is meant as a run, whole or not."""
    return any((folder / name).exists() for name in (MANIFEST, "slots.npy"))


def read_manifest(folder: Path, descriptor: int | None = None) -> dict[str, Any]:
    try:
        with _mapped(folder, MANIFEST, descriptor) as content:
            manifest = json.loads(content.read())
        version = manifest["format_version"]
        if version > FORMAT_VERSION:
            raise InputError(
                f"{folder}: this run has format version {version}, which is newer than the version "
                f"{FORMAT_VERSION} that eaprice {__version__} reads. Upgrade eaprice."
            )
        if manifest["checksum"] != _checksum(manifest):
            raise _damaged(folder, f"{MANIFEST} has been changed")
    except (ValueError, KeyError, TypeError, RecursionError):
        raise _damaged(folder, f"{MANIFEST} is not what eaprice wrote") from None
    return dict(manifest)


def load_run(folder: Path) -> Run:
    """Open a run and verify every file. One that is replaced meanwhile is still read whole."""
    arrays = {}
    with opened_folder(folder) as descriptor:
        manifest = read_manifest(folder, descriptor)
        for name, digest in manifest["file_sha256"].items():
            content = _mapped(folder, name, descriptor)
            if sha256(content).hexdigest() != digest:
                raise _damaged(folder, f"{name} has been changed")
            if name.endswith(".npy"):
                arrays[name.removesuffix(".npy")] = _array(content)
    config, start = manifest["config"], manifest["ramp_start"]
    slots, prosumers = (
        {name: arrays[table][name].copy() for name in arrays[table].dtype.names or ()}
        for table in ("slots", "prosumers")
    )
    ramp_start = RampStart(tuple(start["range"]), start["origin"], start["previous_run"])
    market = Market(
        supply=Supply(*(config["market"][name] for name in "abc")),
        community=Community(
            prosumers["id"].tolist(), prosumers["wp_probability"], prosumers["wind_capacity"]
        ),
        slots=Slots(slots["start"], slots["end"], ZoneInfo(config["timezone"])),
        rules=Rules(*(config["pricing"][name] for name in ("budget", "horizon", "budget_period"))),
        **{name: arrays[name] for name in _GRIDS},
        **{name: slots[name] for name in _PER_SLOT},
        ramp_start=ramp_start.range,
        selection=prosumers.get("takes_wp"),
    )
    prices = Prices(slots["wp_price"], slots["ls_price"])
    return Run(
        market,
        prices,
        slots["proven"],
        config,
        ramp_start,
        manifest["input_sha256"],
        tuple(manifest["warnings"]),
    )


def _mapped(folder: Path, name: str, descriptor: int | None) -> mmap.mmap:
    try:
        file = os.open(
            folder / name if descriptor is None else name, os.O_RDONLY, dir_fd=descriptor
        )
        try:
            return mmap.mmap(file, 0, access=mmap.ACCESS_READ)
        finally:
            os.close(file)
    except FileNotFoundError:
        raise _damaged(folder, f"{name} is missing") from None
    except ValueError:
        raise _damaged(folder, f"{name} is empty") from None
    except OSError as error:
        raise _damaged(folder, f"{name} cannot be read: {error.strerror}") from None


def _damaged(folder: Path, how: str) -> InputError:
    return InputError(
        f"{folder}: this run is damaged ({how}). Restore it from a backup, or solve the day again."
    )
