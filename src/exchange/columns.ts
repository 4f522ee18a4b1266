// Which column of a table is which: as its header says, as `--columns` says, or as a guess to be confirmed.
import { refusal } from '../common/errors';
import { quote } from '../common/text';
import { isBlank } from './csv';
import { isMostly } from './importer';
import { bareName, isEmail, isUrl, roleOf, ROLES, rolesAmong, type Role } from './roles';

export type Mapping = Map<Role, number>;

export const COLUMNS_EXAMPLE = '--columns title=1,username=2,password=3';
const ROWS_SHOWN = 4;

/** An address, a number, a usual account, or letters mixed as in a password. "Address 2" and "2FA" are names. */
function looksLikeData(cell: string): boolean {
  if (roleOf(cell) && !/[@:]\w/.test(cell)) return false;
  return (
    isUrl(cell) ||
    /\w@\w|^(admin|administrator|root|guest)$|^\d{5,}$|^\S*(\p{L}\d{3,}|\p{L}-?\d+\p{L}|\d[!$%&*?])\S*$/iu.test(
      cell.slice(0, 100),
    )
  );
}

/** The word "password" alone is no evidence, as rows have it too. With `anyTable`, any two known names will do. */
export function isUsualHeader(columns: string[], names: string[], anyTable: boolean): boolean {
  const roles = rolesAmong(columns);
  if (roles.size < 2 || !(anyTable || roles.has('password'))) return false;
  const unknown = names.filter((name) => !isBlank(name) && !roleOf(name));
  if (unknown.length === 0) return true;
  // In `mail,Username,ada,Password,hunter` each label stands before its value.
  if (names.length > 4 && !roles.has('title') && [...roles.values()].every((at) => at % 2 === 1))
    return false;
  // "Username" is nobody's name, but "user" is.
  const isClear = roles.has('title') || roles.has('url') || columns.includes('username');
  return isClear && ((roles.has('title') && roles.size > 3) || !unknown.some(looksLikeData));
}

/** Even one that does not name a password column. */
export const isAnyHeader = (cells: string[] = []): boolean => isUsualHeader(cells.map(bareName), cells, true);

/** `password=3,title=Site`: a number is a position, from 1. */
export function parseColumns(spec: string): Map<Role, number | string> {
  const wishes = new Map<Role, number | string>();
  for (const part of spec.split(/,(?=[^,]*=)/)) {
    const [, key = '', column = ''] = /^([^=]*)=(.*)$/s.exec(part)?.map((side) => side.trim()) ?? [];
    const role = roleOf(key);
    if (!role || /^0*$/.test(column) || wishes.has(role))
      throw refusal(
        `--columns cannot use ${quote(part)}`,
        `Give each of ${ROLES.join(', ')} at most one column's name or number, as in ${COLUMNS_EXAMPLE}.`,
      );
    wishes.set(role, /^\d+$/.test(column) ? Number(column) - 1 : column);
  }
  return wishes;
}

export const formatColumns = (mapping: Mapping): string =>
  `--columns ${[...mapping]
    .sort(([, a], [, b]) => a - b)
    .map(([role, at]) => `${role}=${at + 1}`)
    .join(',')}`;

/** What the user named, then what the header's other names say. `columns` are bare names, empty without a header. */
export function resolveColumns(wishes: Map<Role, number | string>, columns: string[]): Mapping {
  const named: Mapping = new Map(
    [...wishes].map(([role, column]) => [
      role,
      typeof column === 'number' ? column : columns.indexOf(bareName(column)),
    ]),
  );
  const positions = [...named.values()];
  const beyond = positions.find((at) => at >= columns.length);
  if (beyond !== undefined)
    throw refusal(
      `--columns names column ${beyond + 1}, but the table has ${columns.length}`,
      'Columns count from 1.',
    );
  return new Map([
    ...rolesAmong(columns.map((column, at) => (positions.includes(at) ? '' : column))),
    ...named,
  ]);
}

const variety = (cell: string): number =>
  /\s/.test(cell) ? 0 : [/\p{Ll}/u, /.\p{Lu}/u, /\d/, /[^\p{L}\d]/u].filter((kind) => kind.test(cell)).length;

export function guessColumns(rows: string[][]): { mapping: Mapping; hasHeader: boolean } {
  const [first = [], ...rest] = rows;
  const filled = (at: number): string[] =>
    (rest.length > 0 ? rest : rows)
      .slice(0, 100)
      .map((cells) => cells[at] ?? '')
      .filter((cell) => !isBlank(cell));
  const stands = (at: number, kind: (cell: string) => boolean): boolean =>
    isMostly(filled(at), kind) && !kind(first[at] ?? '');
  const hasHeader =
    rest.length > 0 &&
    !first.some(looksLikeData) &&
    first.some(
      (cell, at) => !isBlank(cell) && stands(at, looksLikeData) && isMostly(filled(at), looksLikeData, 0.9),
    );
  const mapping: Mapping = hasHeader ? rolesAmong(first.map(bareName)) : new Map<Role, number>();
  const free = (): number[] =>
    [...first.keys()].filter((at) => filled(at).length > 0 && ![...mapping.values()].includes(at));
  const assign = (role: Role, at: number | undefined): void => {
    if (at !== undefined && !mapping.has(role)) mapping.set(role, at);
  };
  const holding = (kind: (cell: string) => boolean): number[] =>
    free().filter((at) => isMostly(filled(at), kind));
  const score = (at: number): number => filled(at).reduce((sum, cell) => sum + variety(cell), 0);
  assign('totp', holding((cell) => /^(otpauth:|[A-Z2-7]{16,}$)/.test(cell))[0]);
  assign('url', holding((cell) => cell.includes('://'))[0] ?? holding(isUrl).at(-1));
  assign('username', holding(isEmail)[0]);
  assign('password', free().sort((a, b) => score(b) - score(a) || b - a)[0]);
  assign('title', free()[0]);
  assign('username', holding((cell) => !/\s/.test(cell))[0]);
  assign('notes', free().at(-1));
  return { mapping, hasHeader };
}

/** The roles above the first rows. The guess may be wrong, so any cell that could be a secret is masked. */
export function previewOf(rows: string[][], mapping: Mapping): string[][] {
  const roles = new Map([...mapping].map(([role, at]) => [at, role]));
  const positions = [...(rows[0] ?? []).keys()];
  const shown = (cell: string, role?: Role): string => {
    const isHarmless =
      role === 'url' ? isUrl(cell) && !cell.includes('@') : isEmail(cell) || variety(cell) < 2;
    return cell === '' || (['title', 'username', 'url', 'folder'].includes(role ?? '') && isHarmless)
      ? cell.slice(0, 30)
      : '******';
  };
  return [
    positions.map((at) => `${at + 1}: ${roles.get(at) ?? 'field'}`),
    ...rows.slice(0, ROWS_SHOWN).map((cells) => positions.map((at) => shown(cells[at] ?? '', roles.get(at)))),
  ];
}
