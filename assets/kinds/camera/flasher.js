import { rooted } from "../../lib/address.js";
import { ApiError } from "../../lib/api.js";
import { ESPLoader, Transport } from "../../vendor/esptool.js";
import { restart } from "./serial.js";
import { t } from "./texts.js";

// Faster rates fail on many of the cheap USB adapters that these boards come with.
const BAUD_RATE = 115_200;
const CAMERA_CHIP = "ESP32";
const SILENT = { clean() {}, write() {}, writeLine() {} };

/** Writes the published image from address 0, checks it on the chip, and restarts the camera. */
export async function flashCamera(port, onProgress) {
  const [image, manifest] = await Promise.all([
    fetch(rooted("/firmware.bin")),
    fetch(rooted("/firmware.json")),
  ]);
  if (!image.ok) throw new ApiError(image.status);
  const data = new Uint8Array(await image.arrayBuffer());
  const { md5 } = await manifest.json();

  const transport = new Transport(port);
  const loader = new ESPLoader({ transport, baudrate: BAUD_RATE, terminal: SILENT });
  try {
    await loader.main();
    if (loader.chip.CHIP_NAME !== CAMERA_CHIP)
      throw new Error(t("camera.wrongChip", { chip: loader.chip.CHIP_NAME }));
    await loader.writeFlash({
      fileArray: [{ data, address: 0 }],
      flashMode: "keep",
      flashFreq: "keep",
      flashSize: "keep",
      eraseAll: false,
      compress: true,
      reportProgress: (_file, written, total) => onProgress(written / total),
    });
    if ((await loader.flashMd5sum(0, data.length)) !== md5) throw new Error(t("camera.wrongSum"));
    // The loader's own "hard_reset" only releases RTS, which gives no pulse.
    await restart(port);
  } finally {
    // If the port never opened, that is the error to tell, and not that it cannot be closed.
    await transport.disconnect().catch(() => {});
  }
}
