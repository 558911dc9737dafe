"""Turn texts into vectors that keep them as their captions."""

import functools
import json
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edm_core.spaces.words.messages import message_in, shortened
from edm_job.embedding.model_files import find_model
from edm_job.errors import UsageError
from edm_job.records.batch import Batch, Records
from edm_job.records.points import Points

MOST_TOKENS = 128
_REMEMBERED = 4_096  # texts, since posts and log messages repeat
_BATCH_TEXTS = 500


class Encoder:
    """Each text goes through the network alone, on one thread, so its vector depends on no other text."""

    def __init__(self, model: str | None, digest: str | None, threads: int = 1) -> None:
        """`digest` is the one that the job was planned with. So many `threads` take a text each."""
        self._threads = threads
        files = find_model(model)
        if (found := files.digest()) != digest:
            raise UsageError(f"embed_model: the model here is {found}, but the job was started with {digest}")
        import onnxruntime
        from tokenizers import Tokenizer

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        self._vector = functools.lru_cache(_REMEMBERED)(self._compute)
        try:
            self._network = onnxruntime.InferenceSession(files.network, options, ["CPUExecutionProvider"])
            self._inputs = [each.name for each in self._network.get_inputs()]
            self._tokenizer = Tokenizer.from_file(str(files.tokenizer))
            self._tokenizer.no_padding()
            self._tokenizer.enable_truncation(MOST_TOKENS)
            pooling = json.loads(files.pooling.read_bytes()) if files.pooling else {}
            self._takes_first_token = bool(pooling.get("pooling_mode_cls_token"))
            self._compute("a trial")
        except Exception as error:  # neither library has a class of its own for all its errors
            cause = str(error).strip().partition("\n")[0]
            raise UsageError(f"embed_model: {files.network.parent} is no sentence model: {cause}") from None

    def _compute(self, text: str) -> NDArray[np.float64]:
        ids = np.array([self._tokenizer.encode(message_in(text) or text).ids], np.int64)
        known = {"input_ids": ids, "attention_mask": np.ones_like(ids), "token_type_ids": np.zeros_like(ids)}
        tokens = np.atleast_2d(self._network.run(None, {name: known[name] for name in self._inputs})[0][0])
        vector = tokens[: 1 if self._takes_first_token else None].astype(np.float64).sum(axis=0)
        return np.asarray(vector / np.sqrt((vector * vector).sum()))

    def vectors(self, texts: Iterable[str]) -> NDArray[np.float64]:
        with ThreadPoolExecutor(self._threads) as pool:
            return np.array(list(pool.map(self._vector, map(shortened, texts))))

    def embed(self, points: Points) -> Points:
        texts = list(map(shortened, points.values))  # so that a long line is searched once
        return replace(points, values=self.vectors(texts), captions=list(map(str.encode, texts)))

    def embed_records(self, records: Records) -> Records:
        return replace(records, points=self.embed(records.points))

    def embed_batches(self, batches: Iterable[tuple[Batch, int]]) -> Iterator[tuple[Batch, int]]:
        """Sorted batches with their watermarks. A vector is far larger than its text, so they are cut up."""
        for batch, mark in batches:
            if not batch.records:
                yield batch, mark
            for records in batch.records:
                for start in range(0, len(records), _BATCH_TEXTS):
                    stop = start + _BATCH_TEXTS
                    own = min(mark, int(records.points.times[stop]) - 1) if stop < len(records) else mark
                    yield Batch([self.embed_records(records.slice(start, stop))]), own
