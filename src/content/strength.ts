import { ZxcvbnFactory } from '@zxcvbn-ts/core';
import { adjacencyGraphs, dictionary } from '@zxcvbn-ts/language-common';
import { draw } from './generate';

export const DEFAULT_WORDS = 7;
const WORD_LIST = dictionary['diceware-common'];
export const BITS_PER_WORD = Math.log2(WORD_LIST.length);

export function generatePassphrase(words = DEFAULT_WORDS, separator = ' '): string {
  return draw(WORD_LIST, words).join(separator);
}

let estimator: ZxcvbnFactory | undefined;

/** Log2 of the guesses that zxcvbn expects an attacker to need. */
export function guessBits(secret: string): number {
  // Its time grows steeply with length, and 100 characters are enough to tell weak from strong.
  estimator ??= new ZxcvbnFactory({ dictionary, graphs: adjacencyGraphs, maxLength: 100 });
  return Math.log2(estimator.check(secret).guesses);
}

export function passphraseBits(passphrase: string): number {
  // zxcvbn takes a word that it does not know for random letters. The web app draws its words from 8,192.
  const words = passphrase.split(/[\s._-]+/).filter(Boolean);
  const isWords = words.length > 1 && words.every((word) => /^\p{Lu}?\p{Ll}{1,16}$/u.test(word));
  return Math.floor(Math.min(guessBits(passphrase), isWords ? 13 * words.length : Infinity));
}
