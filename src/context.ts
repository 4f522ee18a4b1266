// What every command is given: its caller, this machine, and the one way to open the vault.
import { keysFromAgent } from './agent/client';
import { startAgent } from './agent/launch';
import { causeOf, Exit, PwmError } from './common/errors';
import type { SecretVariables } from './home/environment';
import { Home, type Resident } from './home/home';
import { rememberedMarker } from './home/ledger';
import { givenPassphrase } from './home/passphrase';
import type { Paths } from './home/paths';
import { unlock, type Unlocking } from './home/unlock';
import type { RemoteStore } from './stores/remote';
import { promptPassphrase } from './terminal/passphrase';
import type { Terminal } from './terminal/terminal';
import { entryIdOf, type Keys } from './vault/crypto/keys';
import { VaultMoved } from './vault/merge/document';
import type { Vault } from './vault/vault';

export interface GlobalOptions {
  passphraseFile?: string;
  profile?: string;
  offline?: boolean;
  strict?: boolean;
  allowHttp?: boolean;
}

interface Surroundings {
  options: GlobalOptions;
  variables: SecretVariables;
  /** The other variables. A command that the agent runs has none. */
  environment: NodeJS.ProcessEnv;
  paths: Paths;
  terminal: Terminal;
  resident?: Resident;
  signal?: AbortSignal;
}

interface OpenOptions {
  /** Entries to ask the remotes for while the key is being derived. */
  prefetch?: string[];
  /** Try the remotes that failed a moment ago, too. */
  insist?: boolean;
}

export class Context extends Home {
  readonly options: GlobalOptions;
  readonly variables: SecretVariables;
  readonly environment: NodeJS.ProcessEnv;
  readonly terminal: Terminal;
  private unlocking: Promise<Unlocking> | undefined;
  private reportOn: Vault | undefined;

  constructor({ options, variables, environment, paths, terminal, resident, signal }: Surroundings) {
    super(paths, resident, signal);
    [this.options, this.variables, this.environment, this.terminal] = [
      options,
      variables,
      environment,
      terminal,
    ];
  }

  get allowHttp(): boolean {
    return this.options.allowHttp ?? this.settings['allow-http'];
  }

  /** From the flag or a variable. Undefined if there is neither. */
  givenPassphrase(): string | undefined {
    return givenPassphrase(this.options.passphraseFile, this.variables);
  }

  /** For the few commands that need what was typed, which the agent does not hold. */
  async passphrase(prompt?: string): Promise<string> {
    return this.givenPassphrase() ?? promptPassphrase(prompt);
  }

  unlock(): Promise<Unlocking> {
    return (this.unlocking ??= unlock(this, {
      given: () => this.givenPassphrase(),
      fromAgent: async () => this.resident?.keys ?? keysFromAgent(this.paths, this.terminal),
      prompt: promptPassphrase,
      startAgent: (keys) => startAgent(this.paths, keys, this.settings['agent-timeout']),
    }));
  }

  override remotes(keys: Promise<Keys>, insist: boolean): RemoteStore[] {
    return this.options.offline ? [] : super.remotes(keys, insist);
  }

  async openVault({ prefetch = [], insist = false }: OpenOptions = {}): Promise<Vault> {
    const { indexId, keys } = await this.unlock();
    const marker = this.options.offline ? undefined : rememberedMarker(this.paths.state, indexId);
    if (marker) throw new VaultMoved(marker);
    const remotes = this.remotes(keys, insist);
    for (const remote of remotes) for (const name of prefetch) remote.prefetch(entryIdOf(indexId, name));
    return this.watch(this.vaultOver(await keys, remotes));
  }

  /** What goes wrong in this vault's stores is told when the command ends. */
  watch(vault: Vault): Vault {
    return (this.reportOn = vault);
  }

  /** Tells, once, what the command worked around. With `strict`, a missed store then fails it. */
  // eslint-disable-next-line @typescript-eslint/require-await
  async report(strict = this.options.strict): Promise<void> {
    if (!this.reportOn) return;
    const { changed, missed, damaged, unsaved } = this.reportOn.report;
    this.reportOn = undefined;
    for (const { store, what, repaired } of damaged) {
      this.terminal.warn(
        `the ${store}'s copy of ${what} was damaged; ${repaired ? 'repaired it from' : 'used'} a good one`,
      );
    }
    if (unsaved) this.terminal.warn(`could not update the local copy: ${causeOf(unsaved)}`);
    if (missed.size === 0) return;
    const misses = [...missed].map(([store, cause]) => `the ${store} ${cause.message}`).join('; ');
    const [message, hint] = [
      changed ? `saved here, but ${misses}` : misses,
      'Run `pwm sync` when it is back.',
    ];
    if (strict) throw new PwmError(Exit.unreachable, message, hint);
    this.terminal.warn(message, hint);
  }
}
