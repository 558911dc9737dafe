"""The numbers that stored state may hold. Any other is damage."""

from typing import Annotated

from pydantic import Field

from edm_job.records.chunks import LATEST_TIME

Count = Annotated[int, Field(ge=0, lt=2**61)]
Time = Annotated[int, Field(ge=-LATEST_TIME, le=LATEST_TIME)]
Moment = Annotated[int, Field(ge=-(2**63), lt=2**63)]  # as far as a watermark or a timer may be
