import { draw } from './generate';

export const DEFAULT_WORDS = 7;

// The word lists are slow to load, and few commands need them.
function language(): Promise<typeof import('@zxcvbn-ts/language-common')> {
  return import('@zxcvbn-ts/language-common');
}

export async function generatePassphrase(
  words = DEFAULT_WORDS,
  separator = ' ',
): Promise<{ passphrase: string; bits: number }> {
  const list = (await language()).dictionary['diceware-common'];
  return { passphrase: draw(list, words).join(separator), bits: words * Math.log2(list.length) };
}

/** Gives log2 of the guesses that zxcvbn expects an attacker to need. */
export async function loadEstimator(): Promise<(secret: string) => number> {
  const [{ ZxcvbnFactory }, { dictionary, adjacencyGraphs }] = [
    await import('@zxcvbn-ts/core'),
    await language(),
  ];
  // Its time grows steeply with length, and 100 characters are enough to tell weak from strong.
  const estimator = new ZxcvbnFactory({ dictionary, graphs: adjacencyGraphs, maxLength: 100 });
  return (secret) => Math.log2(estimator.check(secret).guesses);
}

export async function passphraseBits(passphrase: string): Promise<number> {
  const guessBits = await loadEstimator();
  // zxcvbn takes a word that it does not know for random letters. The web app draws its words from 8,192.
  const words = passphrase.split(/[\s._-]+/).filter(Boolean);
  const isWords = words.length > 1 && words.every((word) => /^\p{Lu}?\p{Ll}{1,16}$/u.test(word));
  return Math.floor(Math.min(guessBits(passphrase), isWords ? 13 * words.length : Infinity));
}
