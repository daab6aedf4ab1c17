"""The QR code with which a phone joins a node's set-up network."""

import base64
import io
from functools import cache

# Every firmware opens this network, without a password, whatever its hostname.
SETUP_NETWORK = "Serra-Setup"
WIFI_TEXT = f"WIFI:T:nopass;S:{SETUP_NETWORK};;"
SIZE_PX = 256
MARGIN_MODULES = 2


@cache
def setup_qr_data_url() -> str:
    """Blocks."""
    import segno
    from PIL import Image

    drawn, scaled = io.BytesIO(), io.BytesIO()
    code = segno.make_qr(WIFI_TEXT, error="m", boost_error=False)
    code.save(drawn, kind="png", border=MARGIN_MODULES)
    Image.open(drawn).resize((SIZE_PX, SIZE_PX), Image.Resampling.NEAREST).save(scaled, "PNG")
    return f"data:image/png;base64,{base64.b64encode(scaled.getvalue()).decode()}"
