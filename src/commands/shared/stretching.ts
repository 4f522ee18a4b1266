// A typed passphrase leads to two vaults, one stretched and one not. `init` and `recover` find out which is meant.
import type { Context } from '../../context';
import { keysOf } from '../../home/unlock';
import type { RequestError } from '../../net/failure';
import type { Keys } from '../../vault/crypto/keys';

export interface Passphrase {
  typed: string;
  stretched: boolean;
  keys: Keys;
}

export async function treated(typed: string, stretched: boolean): Promise<Passphrase> {
  return { typed, stretched, keys: await keysOf(typed, stretched) };
}

/** The ways to try on this machine's own files: both, if neither a flag nor its config says which. */
export function localWays({ vaultFile }: Context, flag: boolean | undefined): boolean[] {
  if (flag !== undefined) return [flag];
  return vaultFile.check === undefined && !vaultFile.stretch
    ? [false, true]
    : [vaultFile.stretch !== undefined];
}

/** The stores that have not said that they lack the stretched vault, and so must not get the fast hash. */
export function silentAmong(failures: Map<string, RequestError>): Map<string, RequestError> {
  return new Map([...failures].filter(([, cause]) => !cause.traits.mayBeAbsent));
}
