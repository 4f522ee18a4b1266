import { Command } from '@commander-js/extra-typings';
import { refusal } from '../common/errors';
import { parseInteger } from '../common/quantities';
import { count, quote } from '../common/text';
import { unarmour } from '../content/binary';
import { passwordOf } from '../content/fields';
import { loadEstimator } from '../content/strength';
import type { Context } from '../context';
import { breachedInFile, breachedOnline, breachHash } from '../exchange/breaches';
import { baseOf, parseAddress } from '../net/address';
import { hasExpired } from '../vault/grants/contents';
import { readGrants } from '../vault/grants/record';
import { compareNames } from '../vault/merge/index-rows';
import { hasContent } from '../vault/merge/view';
import type { LiveEntry, Vault } from '../vault/vault';
import { defineCommand } from './shared/define';
import { visitAll } from './shared/read-entry';

const syntax = new Command('audit')
  .description('find weak, reused, old and breached passwords, and old grants')
  .option('--max-age <days>', 'days after which a password or grant is old (default: 365)')
  .option('--breach-file <file>', "check against Have I Been Pwned's SHA-1 file or folder")
  .option('--online', 'check through its range API, sending 5 digits of each hash')
  .option('--json', 'print JSON');

type Options = ReturnType<typeof syntax.opts>;

interface Finding {
  name: string;
  problem: 'breached' | 'unchecked' | 'weak' | 'reused' | 'old' | 'conflict' | 'old grant' | 'expired grant';
  detail: string;
}

// Ten billion guesses: where zxcvbn's best score begins.
const WEAK_BELOW_BITS = Math.log2(1e10);
const DAY_MS = 86_400_000;

/** Editing a note does not make a password new. */
function ageInDays({ history, lastUpdated }: LiveEntry, password: string): number {
  const first = history.revisions.filter(hasContent).find(({ content }) => passwordOf(content) === password);
  return Math.floor((Date.now() - (first?.at ?? lastUpdated)) / DAY_MS);
}

async function auditGrants(vault: Vault, maxAge: number): Promise<Finding[]> {
  return (await readGrants(vault, 'merged')).flatMap((grant): Finding[] => {
    const { name, revoked, created } = grant;
    const age = Math.floor((Date.now() - created) / DAY_MS);
    if (revoked) return [];
    if (hasExpired(grant, Date.now()))
      return [{ name, problem: 'expired grant', detail: '`pwm grant revoke` lists what it could read' }];
    return age >= maxAge ? [{ name, problem: 'old grant', detail: `made ${count(age, 'day')} ago` }] : [];
  });
}

async function findBreached(
  context: Context,
  { breachFile, online }: Options,
  hashes: Set<string>,
  unchecked: Set<string>,
): Promise<Set<string>> {
  const inFile = breachFile === undefined ? [] : await breachedInFile(breachFile, hashes, unchecked);
  if (!online) return new Set(inFile);
  const url = parseAddress(context.settings['breach-url'], 'the `breach-url` setting', context.allowHttp);
  return new Set([...inFile, ...(await breachedOnline(baseOf(url), hashes))]);
}

export const auditCommand = defineCommand(syntax, {
  examples: ['pwm audit'],
  async run(context, _, options) {
    if (options.online && context.options.offline) throw refusal('--online and --offline exclude each other');
    const maxAge = parseInteger(options.maxAge ?? '365', '--max-age', 0, 100_000);
    const guessBits = await loadEstimator();
    const findings: Finding[] = [];
    const namesByHash = new Map<string, string[]>();
    let entries = 0;
    const inspect = (entry: LiveEntry): void => {
      const { name, content, conflicts } = entry;
      entries++;
      if (conflicts.length > 0) findings.push({ name, problem: 'conflict', detail: 'see `pwm conflicts`' });
      const password = unarmour(content) || content.startsWith('-----BEGIN ') ? '' : passwordOf(content);
      if (password === '') return;
      const hash = breachHash(password);
      const sharing = namesByHash.get(hash) ?? [];
      namesByHash.set(hash, sharing);
      sharing.push(name);
      const [bits, age] = [guessBits(password), ageInDays(entry, password)];
      if (bits < WEAK_BELOW_BITS)
        findings.push({ name, problem: 'weak', detail: `about ${Math.round(bits)} bits` });
      if (age >= maxAge)
        findings.push({ name, problem: 'old', detail: `unchanged for ${count(age, 'day')}` });
    };
    const vault = await context.openVault();
    const incomplete = await visitAll(vault, inspect, context.terminal.progressBar('Auditing'));
    findings.push(...(await auditGrants(vault, maxAge)));

    const unchecked = new Set<string>();
    const breached = await findBreached(context, options, new Set(namesByHash.keys()), unchecked);
    for (const [hash, names] of namesByHash) {
      for (const name of names.sort(compareNames)) {
        if (breached.has(hash))
          findings.push({ name, problem: 'breached', detail: 'found in a known breach' });
        else if (unchecked.has(hash) && !options.online)
          findings.push({ name, problem: 'unchecked', detail: 'the breach folder is incomplete' });
        const others = names
          .slice(0, 4)
          .filter((other) => other !== name)
          .slice(0, 3);
        const more = names.length - 1 > others.length ? ` and ${names.length - 1 - others.length} more` : '';
        if (others.length > 0)
          findings.push({
            name,
            problem: 'reused',
            detail: `also in ${others.map(quote).join(', ')}${more}`,
          });
      }
    }
    findings.sort((a, b) => compareNames(a.name, b.name) || compareNames(a.problem, b.problem));
    if (options.json) context.terminal.printJson({ entries, findings });
    else context.terminal.printTable(findings.map(({ name, problem, detail }) => [name, problem, detail]));
    if (incomplete) throw incomplete;
    if (!options.json)
      context.terminal.tell(
        `Checked ${count(entries, 'entry', 'entries')}: ${count(findings.length, 'finding')}.`,
      );
  },
});
