"""Find a sentence model's files, in a local folder or on the Hugging Face Hub."""

import hashlib
import importlib.util
from pathlib import Path
from typing import NamedTuple

from edm_job.errors import UsageError
from edm_job.settings import Settings

DEFAULT_MODEL = "Xenova/all-MiniLM-L6-v2"
_NETWORKS, _TOKENIZER, _POOLING = ("onnx/model.onnx", "model.onnx"), "tokenizer.json", "1_Pooling/config.json"
_LIBRARIES = ("onnxruntime", "tokenizers", "huggingface_hub")


class ModelFiles(NamedTuple):
    network: Path
    tokenizer: Path
    pooling: Path | None

    def digest(self) -> str:
        """The same wherever the files are kept. Vectors of different models cannot be compared."""
        summed = hashlib.sha256()
        for path in filter(None, self):
            with path.open("rb") as file:
                while block := file.read(1 << 20):
                    summed.update(block)
        return summed.hexdigest()[:12]


def find_model(name: str | None) -> ModelFiles:
    if not all(map(importlib.util.find_spec, _LIBRARIES)):
        raise UsageError(
            "embed needs the extra of that name: run pip install '.[embed]' in edmstream's clone"
        )
    name = name or DEFAULT_MODEL
    folder = Path(name).expanduser()
    if folder.is_dir():
        return _files_in(folder, name)
    if name.startswith((".", "/", "~")):
        raise UsageError(f"embed_model: there is no folder {name}")
    try:  # a copy that is there already needs no network, and does not change under a running job
        return _files_in(_from_hub(name, cached=True), name)
    except UsageError:
        return _files_in(_from_hub(name, cached=False), name)


def _from_hub(name: str, cached: bool) -> Path:
    from huggingface_hub import hf_hub_download
    from huggingface_hub.errors import EntryNotFoundError

    def fetch(file: str) -> str | None:
        try:
            return str(hf_hub_download(name, file, local_files_only=cached))
        except EntryNotFoundError as error:
            # The library takes a mirror's plain 404 for a failure to answer.
            status = getattr(getattr(error.__cause__, "response", None), "status_code", None)
            if isinstance(error, FileNotFoundError) and not cached and status != 404:
                raise
            return None

    try:
        fetch(_POOLING)  # first, so that a download which was cut short is seen to lack something
        next(filter(None, map(fetch, _NETWORKS)), None)
        tokenizer = fetch(_TOKENIZER)
    except (OSError, ValueError) as error:
        cause = str(error.__cause__ or error).strip().partition("\n")[0]
        raise UsageError(
            f"embed_model: {name} is no folder, and could not be fetched from the Hugging Face Hub ({cause})"
        ) from None
    if tokenizer is None:
        raise UsageError(
            f"embed_model: {name} is no folder, and the Hugging Face Hub has no {_TOKENIZER} for it"
        )
    return Path(tokenizer).parent


def _files_in(folder: Path, name: str) -> ModelFiles:
    network = next((path for path in map(folder.joinpath, _NETWORKS) if path.is_file()), None)
    if network is None or not (folder / _TOKENIZER).is_file():
        raise UsageError(f"embed_model: {name} must have {_TOKENIZER}, and {' or '.join(_NETWORKS)}")
    return ModelFiles(
        network, folder / _TOKENIZER, folder / _POOLING if (folder / _POOLING).is_file() else None
    )


def planned_digest(settings: Settings) -> str | None:
    """Of the model that the settings ask for, if any."""
    return find_model(settings.embed_model).digest() if settings.embeds else None
