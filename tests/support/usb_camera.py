"""A simulated ESP32-CAM behind a browser's Web Serial: its console, and enough of its boot loader
for esptool-js to write a flash image."""

import hashlib
import struct
import zlib

_PORT = """() => {
    let incoming;
    const port = {
        getInfo: () => ({}),
        setSignals: (signals) => cameraSignals(signals),
        async open() {
            port.readable = new ReadableStream({ start(controller) { incoming = controller; } });
            port.writable = new WritableStream({
                async write(bytes) {
                    const reply = await cameraWrite([...bytes]);
                    if (reply.length) incoming.enqueue(new Uint8Array(reply));
                },
            });
        },
        async close() {},
    };
    Object.defineProperty(navigator, "serial", { value: { requestPort: async () => port } });
}"""
_END = b"\xc0"
_MEM_END, _SYNC, _READ_REG, _DEFLATED_DATA, _MD5, _SECURITY_INFO = 6, 8, 10, 0x11, 0x13, 0x14
_REGISTERS = {0x40001000: 0x00F01D83}  # What tells an ESP32 from other chips.


def _framed(packet):
    return _END + packet.replace(b"\xdb", b"\xdb\xdd").replace(_END, b"\xdb\xdc") + _END


class UsbCamera:
    """It misses the first `deaf_for` lines, as one that is still booting does."""

    def __init__(self, deaf_for=0):
        self.flash = b""
        self.server = None
        self.restarts = 0
        self.runs_new_firmware = False
        self._pins = {}
        self._deaf_for = deaf_for
        self._inflater = zlib.decompressobj()

    async def plug_into(self, page):
        await page.expose_function("cameraWrite", lambda data: list(self._write(bytes(data))))
        await page.expose_function("cameraSignals", self._signals)
        await page.add_init_script(f"({_PORT})()")

    def _signals(self, signals):
        """RTS holds the chip in reset. On its release, DTR selects the boot loader."""
        was_held = self._pins.get("requestToSend")
        self._pins |= signals
        if was_held and not self._pins["requestToSend"]:
            self.restarts += 1
            self.runs_new_firmware = bool(self.flash) and not self._pins.get("dataTerminalReady")

    def _write(self, data):
        if not data.startswith(_END):
            return self._console(*data.decode().split())
        packet = data[1:-1].replace(b"\xdb\xdc", _END).replace(b"\xdb\xdd", b"\xdb")
        return self._boot_loader(packet[1], packet[8:])

    def _console(self, command, *arguments):
        self._deaf_for -= 1
        if self._deaf_for >= 0:
            return b""
        if command == "set-server":
            self.server = arguments
        return f"server: {self.server}\r\n".encode()

    def _boot_loader(self, operation, data):
        def reply(value=0, body=b"", status=b"\0\0"):
            return _framed(struct.pack("<BBHI", 1, operation, len(body) + 2, value) + body + status)

        if operation == _SYNC:
            return reply(value=1) * 8
        if operation == _READ_REG:
            return reply(_REGISTERS.get(int.from_bytes(data, "little"), 0))
        if operation == _SECURITY_INFO:
            return reply(status=b"\1\5")
        if operation == _MEM_END:
            return reply() + _framed(b"OHAI")
        if operation == _MD5:
            (size,) = struct.unpack_from("<4xI", data)
            return reply(body=hashlib.md5(self.flash[:size]).digest())
        if operation == _DEFLATED_DATA:
            self.flash += self._inflater.decompress(data[16:])
        return reply()
