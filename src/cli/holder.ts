// A command's context when it has a token in place of a passphrase. It has no vault, no keys and no agent.
import { givenBucketKey, serverLogin } from '../commands/shared/store-flags';
import { Exit, PwmError, refusal } from '../common/errors';
import type { JsonObject } from '../common/json';
import { readSecretFile } from '../common/read';
import { Context } from '../context';
import { transportTo } from '../home/remotes';
import { SETTINGS } from '../home/settings';
import { isStoreRecord, type StoreRecord } from '../home/vault-file';
import { RemoteStore } from '../stores/remote';
import { fetchCopy, HeldVault, onlyReads } from '../vault/grants/held-vault';
import { looksLikeToken, parseToken, type Token } from '../vault/grants/token';
import type { Vault } from '../vault/vault';

export class HolderContext extends Context {
  private opening: Promise<Vault> | undefined;

  override openVault(): Promise<Vault> {
    return (this.opening ??= this.fetchVault());
  }

  override givenPassphrase = onlyReads;
  override unlock = onlyReads;
  override vaultOver = onlyReads;
  override updateVaultFile = onlyReads;
  override get storeNames(): never {
    return onlyReads();
  }

  private token(): Token {
    const { PWM_TOKEN, PWM_TOKEN_FILE = '', ...others } = this.variables;
    const { PWM_PASSPHRASE, PWM_PASSPHRASE_FILE, PWM_PASSPHRASE_COMMAND } = others;
    if (this.options.passphraseFile ?? PWM_PASSPHRASE ?? PWM_PASSPHRASE_FILE ?? PWM_PASSPHRASE_COMMAND)
      throw refusal(
        'both a token and a passphrase were given',
        'Unset one. A script with a token needs no passphrase.',
      );
    if (PWM_TOKEN) return parseToken(PWM_TOKEN, 'PWM_TOKEN');
    // The path would be quoted in the error.
    if (looksLikeToken(PWM_TOKEN_FILE))
      throw refusal('PWM_TOKEN_FILE holds a token, not a path', 'Put it in PWM_TOKEN.');
    return parseToken(readSecretFile(PWM_TOKEN_FILE, 'the token file'), 'the token in PWM_TOKEN_FILE');
  }

  /** A job often runs as a user who may not enter the home that it inherits. */
  private get timeout(): number {
    try {
      return this.settings['remote-timeout'];
    } catch {
      const { initial, parse } = SETTINGS['remote-timeout'];
      return parse(initial, 'remote-timeout');
    }
  }

  /** A bucket is left out unless its key is given. */
  private connect(record: StoreRecord): RemoteStore[] {
    const secrets: JsonObject | undefined =
      record.kind === 'bucket' ? givenBucketKey(this) : { ...serverLogin(this) };
    if (!secrets) return [];
    const transport = transportTo(record, () => Promise.resolve(secrets));
    return [new RemoteStore(record.name, transport, { timeout: this.timeout, patience: 1 })];
  }

  private async fetchVault(): Promise<Vault> {
    const token = this.token();
    if (this.options.offline) throw refusal('a token keeps nothing on this machine', 'Leave out --offline.');
    const stores = token.stores.flatMap((record) => (isStoreRecord(record) ? this.connect(record) : []));
    if (stores.length === 0) {
      const hint = 'For a bucket, set PWM_S3_ACCESS_KEY_ID and PWM_S3_SECRET_ACCESS_KEY.';
      throw new PwmError(Exit.unreachable, 'the token names no store that can be asked from here', hint);
    }
    const { copy, faults } = await fetchCopy(token, stores, Date.now());
    if (faults.length > 0) {
      const hint = 'The copy from another store may not be the newest.';
      if (this.options.strict) throw new PwmError(Exit.unreachable, faults.join('; '), hint);
      this.terminal.warn(faults.join('; '), hint);
    }
    return new HeldVault(copy);
  }
}
