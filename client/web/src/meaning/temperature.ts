/** Units of temperature, as docs/reference/meaning.md specifies. */

export const FREEZING = 273.15;

const TEMPERATURE = /^(?:deg(?:ree)?s?|°|o|\u030a)?(?:(k|kelvins?)|c|celsius|celcius|centigrade)$/;

/** "K" or "°C" for any usual spelling of either. Other units come back as they are. */
export function standardUnit(units: string): string {
  const plain = units.normalize("NFKC").toLowerCase();
  const match = TEMPERATURE.exec(plain.replace(/[\s_.[\]()-]/g, ""));
  return !match ? units : match[1] ? "K" : "°C";
}

/** The kelvins at which a standard unit reads zero, if it is one of temperature. */
export const zeroOf = (unit: string) => (unit === "K" ? 0 : unit === "°C" ? FREEZING : undefined);
