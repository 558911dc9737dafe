"""The Schema Registry of Avro messages."""

from functools import partial
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, model_validator

from edm_job.settings.secrets import PLACEHOLDER, check_named
from edm_job.settings.section import Names, Section

Secret = Annotated[str, AfterValidator(partial(check_named, "it"))]


def _addresses(urls: tuple[str, ...]) -> tuple[str, ...]:
    if any("@" in url for url in urls):
        raise ValueError("it holds a secret: give registry.user and registry.password")
    for parts in map(urlsplit, urls):
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
            raise ValueError("must be an address such as http://localhost:8081")
    return urls


class RegistrySettings(Section):
    url: Annotated[Names, AfterValidator(_addresses)] = ()
    user: str | None = None
    password: Secret | None = None
    token: Secret | None = None
    ca: str | None = None
    certificate: str | None = None
    key: str | None = None
    reader_schema: str | None = None

    @model_validator(mode="after")
    def _check(self) -> "RegistrySettings":
        if not self.url and any(value for _, value in self):
            raise ValueError("url is missing")
        if ":" in PLACEHOLDER.sub("", self.user or ""):
            raise ValueError("user holds a secret: give what follows its colon as password")
        if self.user and self.token:
            raise ValueError("user and token cannot both be given")
        for name, needed in (("password", "user"), ("key", "certificate")):
            if getattr(self, name) and not getattr(self, needed):
                raise ValueError(f"{name} needs {needed}")
        return self
