"""The job's Kafka settings, which are those of the Java client, for confluent-kafka."""

import logging
import re
from typing import Any

from edm_job.errors import UsageError
from edm_job.settings.live import KafkaSettings
from edm_job.settings.secrets import PLACEHOLDER, reveal

_RENAMED = {
    "bootstrap.servers": "bootstrap.servers",
    "security.protocol": "security.protocol",
    "sasl.mechanism": "sasl.mechanism",
    "sasl.kerberos.service.name": "sasl.kerberos.service.name",
    "sasl.oauthbearer.token.endpoint.url": "sasl.oauthbearer.token.endpoint.url",
    "ssl.key.password": "ssl.key.password",
    "ssl.keystore.certificate.chain": "ssl.certificate.pem",
    "ssl.keystore.key": "ssl.key.pem",
    "ssl.truststore.certificates": "ssl.ca.pem",
}
_LOGIN = {
    "username": "sasl.username",
    "password": "sasl.password",
    "clientId": "sasl.oauthbearer.client.id",
    "clientSecret": "sasl.oauthbearer.client.secret",
    "scope": "sasl.oauthbearer.scope",
    "principal": "sasl.kerberos.principal",
    "keyTab": "sasl.kerberos.keytab",
}
_OPTION = re.compile(r"""(\w+)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s;]*))""")
_QUIET = logging.getLogger(__name__)  # errors are told once, by whoever meets them
_QUIET.addHandler(logging.NullHandler())
_QUIET.propagate = False


def client_config(kafka: KafkaSettings) -> dict[str, Any]:
    java = kafka.properties
    given = {"bootstrap.servers": ",".join(kafka.servers)}
    given |= {own: java[key] for key, own in _RENAMED.items() if key in java}
    login = java.get("sasl.jaas.config", "").strip()
    for name, *values in _OPTION.findall(
        reveal("sasl.jaas.config", login) if PLACEHOLDER.fullmatch(login) else login
    ):
        given |= {_LOGIN[name]: "".join(values)} if name in _LOGIN else {}
    if "sasl.oauthbearer.token.endpoint.url" in given:
        given["sasl.oauthbearer.method"] = "oidc"
    if java.get("ssl.endpoint.identification.algorithm") == "":
        given["ssl.endpoint.identification.algorithm"] = "none"
    given |= _stores(java, kafka.librdkafka) | kafka.librdkafka
    config: dict[str, Any] = {
        "reconnect.backoff.max.ms": 1000,
        "allow.auto.create.topics": False,
        "logger": _QUIET,
    }
    return config | {key: reveal(f"of Kafka, for {key}", value) for key, value in given.items()}


def _stores(java: dict[str, str], own: dict[str, str]) -> dict[str, str]:
    stores = {}
    if (path := java.get("ssl.truststore.location")) and not any(key.startswith("ssl.ca.") for key in own):
        if java.get("ssl.truststore.type", "").upper() != "PEM":
            raise UsageError(_UNREADABLE.format("truststore", "ssl.ca.location"))
        stores["ssl.ca.location"] = path
    if (path := java.get("ssl.keystore.location")) and not any(key.startswith("ssl.key") for key in own):
        kind = java.get("ssl.keystore.type", "").upper()
        if kind == "PEM":
            stores |= {"ssl.certificate.location": path, "ssl.key.location": path}
        elif kind == "PKCS12":
            stores |= {
                "ssl.keystore.location": path,
                "ssl.keystore.password": java.get("ssl.keystore.password", ""),
            }
        else:
            raise UsageError(_UNREADABLE.format("keystore", "ssl.certificate.location and ssl.key.location"))
    return stores


_UNREADABLE = "this command cannot read a Java {}: export it as PEM, and give {} under kafka.librdkafka"
