"""The settings that control records lay over a tenant's own."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from edm_core.parameters import CUT_SETTINGS
from edm_job.settings.loading import explain, nearest_of_tenant
from edm_job.settings.tenant import TenantSettings


def steered_after(steered: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """One way of saying how fine the clusters are replaces any other. None takes a value back."""
    is_cut = any(changes.get(name) is not None for name in CUT_SETTINGS)
    kept = {name: value for name, value in steered.items() if not (is_cut and name in CUT_SETTINGS)}
    return {name: value for name, value in sorted((kept | dict(changes)).items()) if value is not None}


def laid_over(own: TenantSettings, steered: Mapping[str, Any]) -> TenantSettings:
    """Raises a ValueError if they do not go together."""
    settings = own.model_copy(update=read_changes(steered).overriding())
    settings.check()
    return settings


def read_changes(changes: Mapping[str, Any]) -> TenantSettings:
    """Raises a ValueError for what would be wrong in any job."""
    for name in sorted(changes.keys() - TenantSettings.model_fields.keys()):
        raise ValueError(f"{name[:60]!r} is not a tenant's setting; the nearest is {nearest_of_tenant(name)}")
    try:
        settings = TenantSettings.model_validate(changes)
    except ValidationError as error:
        raise ValueError(explain(error)) from None
    settings.parameters()
    return settings
