"""The commands that `tune` suggests. Each is whole, and a shell takes it as it is printed."""

import itertools
import os
import shlex
from collections.abc import Iterable
from pathlib import Path

from edm_job.outputs.folder import result_files
from edm_job.saves.folder import FILE
from edm_job.settings import Settings


def quoted(word: str) -> str:
    """Control characters are spelled out, since a terminal would act on them and a clipboard change them."""
    if word.isprintable():
        return shlex.quote(word)
    spelled = (
        char
        if char.isprintable() and char not in "'\\!"
        else "".join(f"\\{b:03o}" for b in os.fsencode(char))
        for char in word
    )
    return f"$'{''.join(spelled)}'"


def command(words: Iterable[str]) -> str:
    return " ".join(["edmstream", *map(quoted, words)])


def option(flag: str, value: object) -> list[str]:
    return [f"{flag}={value}"] if str(value).startswith("-") else [flag, str(value)]


def positional(name: str) -> str:
    return f"./{name}" if name.startswith("-") and name != "-" else name


def is_piped(name: str) -> bool:
    """Whether this input is gone once it has been read."""
    path = Path(name).expanduser()
    return name in ("-", "/dev/stdin") or not (path.is_file() or path.is_dir())


def next_command(config: Path, settings: Settings) -> str:
    """The one that runs the job of a settings file. Earlier results and saves stay where they are."""
    if settings.is_live:
        return command(["submit", *option("--config", config)])
    words = ["run", *["-"] * (not settings.input), *option("--config", config)]
    out = Path(settings.out).expanduser()
    if result_files(out) and not settings.overwrite:
        # Under any other --out, the earlier results would be read as a part of the input.
        is_in_input = any(out.resolve().is_relative_to(_resolved(name)) for name in settings.input)
        words += ["--overwrite"] if is_in_input else option("--out", _beside(out))
    if settings.save and not settings.overwrite:
        save = _resolved(settings.save)
        if (save / FILE).exists() and not (settings.resume and _resolved(settings.resume) == save):
            words += option("--save", _beside(Path(settings.save).expanduser()))
    return command(words)


def _resolved(name: str) -> Path:
    return Path(name).expanduser().resolve()


def _beside(folder: Path) -> str:
    return next(name for number in itertools.count(2) if not os.path.lexists(name := f"{folder}-{number}"))
