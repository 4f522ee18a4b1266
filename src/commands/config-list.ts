import type { Context } from '../context';
import { readStoredSettings, SETTING_KEYS, SETTINGS, settingText } from '../home/settings';
import { printJson, printTable } from '../terminal/output';

export function run({ paths }: Context, _: [], options: { json?: boolean }): void {
  const stored = readStoredSettings(paths);
  if (options.json) printJson(Object.fromEntries(SETTING_KEYS.map((key) => [key, settingText(stored, key)])));
  else printTable(SETTING_KEYS.map((key) => [key, settingText(stored, key), SETTINGS[key].summary]));
}
