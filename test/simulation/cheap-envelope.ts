// In place of vault/crypto/envelope.ts in long runs: a file is only a ticket for a plaintext that is kept here.
const TICKET_BYTES = 16;
/** Many times what one schedule seals. */
const SLOTS = 8192;
const sealings = new Array(SLOTS);
let count = 0;

export function seal(_key, plaintext) {
  const file = Buffer.allocUnsafe(TICKET_BYTES).fill(0);
  // Where the IV would be.
  file.writeUIntLE(count, 8, 6);
  sealings[count++ % SLOTS] = { plaintext, sealed: file };
  return file;
}

/** Like the real one, undefined unless every byte is as it was sealed. */
export function open(_key, file) {
  const sealing = file.length === TICKET_BYTES ? sealings[file.readUIntLE(8, 6) % SLOTS] : undefined;
  return sealing?.sealed.equals(file) ? sealing : undefined;
}
