import { randomInt } from 'node:crypto';

export const CHARACTER_CLASSES = {
  lower: 'abcdefghijklmnopqrstuvwxyz',
  upper: 'ABCDEFGHIJKLMNOPQRSTUVWXYZ',
  digits: '0123456789',
  // No quote, backslash or space: those are what forms and config files mishandle.
  symbols: '!#$%&*+-.=?@^_~',
};

/** `randomInt` rejects and redraws, so every item is equally likely. */
export function draw(items: readonly string[], amount: number): string[] {
  return Array.from({ length: amount }, () => items[randomInt(items.length)] ?? '');
}

/** Has a character of each class, as sites demand. Drawing anew until it does keeps all such passwords equally likely. */
export function generatePassword(length: number, classes: string[]): string {
  const alphabet = [...new Set(classes.join(''))];
  for (;;) {
    const characters = draw(alphabet, length);
    const hasEach = classes.every((members) => characters.some((character) => members.includes(character)));
    if (hasEach || length < classes.length) return characters.join('');
  }
}
