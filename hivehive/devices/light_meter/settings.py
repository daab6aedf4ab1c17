from typing import Annotated

from msgspec import Meta

from hivehive.core.config import Section, Trait
from hivehive.core.wording import Message

SIMULATED = "simulated"


class RecorderSettings(Section, frozen=True):
    """The light meter."""

    port: Annotated[
        str,
        Meta(description='Its serial device, like "/dev/ttyUSB0", or "simulated"; empty for none'),
    ] = ""
    baud: Annotated[
        int, Meta(ge=300, le=921600, description="The speed that the meter is set to")
    ] = 9600
    unit: Annotated[
        str,
        Meta(max_length=20, description='The unit that it is calibrated in, like "µmol/m²/s"'),
        Trait.AT_ONCE,
    ] = ""
    min_free_mb: Annotated[
        int,
        Meta(ge=0, description="A recording needs this much room to start, and waits below half"),
    ] = 100
    reclaim_after_s: Annotated[
        int,
        Meta(ge=0, description="A meter that a client left stopped samples again then; 0: never"),
    ] = 300
    rate_limits: Annotated[
        bool, Meta(description="Apply the limits below, to each client"), Trait.AT_ONCE
    ] = True
    starts_per_minute: Annotated[int, Meta(ge=1, description="POST /record/start")] = 5
    stops_per_minute: Annotated[
        int, Meta(ge=1, description="POST /record/stop, and likewise DELETE /record/{id}")
    ] = 10
    polls_per_minute: Annotated[
        int, Meta(ge=1, description="Each of /record/status, /instrument/health and the others")
    ] = 60
    snapshots_per_minute: Annotated[int, Meta(ge=1, description="GET /record/snapshots")] = 4
    snapshots_burst: Annotated[
        int, Meta(ge=0, description="Listings let through beyond that, for polls that come early")
    ] = 2
    downloads_per_minute: Annotated[
        int, Meta(ge=1, description="Downloads of a chunk that the client has fetched before")
    ] = 10

    def __post_init__(self) -> None:
        if self.port not in ("", SIMULATED) and (self.port[0] != "/" or "\0" in self.port):
            raise ValueError(
                Message(
                    'port must be a path like "/dev/ttyUSB0", or "{simulated}"', simulated=SIMULATED
                )
            )
