"""Writing a starter's files, all or none."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from eaprice.errors import InputError, listing
from eaprice.store.publish import not_written


def write_starter(folder: Path, files: Mapping[str, bytes]) -> None:
    taken = [name for name in files if (folder / name).exists() or (folder / name).is_symlink()]
    if taken or (folder.exists() and not folder.is_dir()):
        what = f"it already holds {listing(taken)}" if taken else "this is a file"
        raise InputError(f"{folder}: {what}, and nothing is overwritten. Give a new folder.")
    new_folders, written = [path for path in (folder, *folder.parents) if not path.exists()], []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            with (folder / name).open("xb") as file:
                written.append(folder / name)
                file.write(content)
    except BaseException as error:
        for path in written:
            path.unlink()
        for path in new_folders:
            with suppress(OSError):
                path.rmdir()
        if isinstance(error, OSError):
            raise not_written(folder, error) from None
        raise
