import { refusal } from '../../common/errors';
import { quote } from '../../common/text';
import { SETTING_KEYS, type SettingKey } from '../../home/settings';

export function settingKey(given: string): SettingKey {
  const key = SETTING_KEYS.find((known) => known === given);
  if (!key)
    throw refusal(`there is no setting ${quote(given)}`, `The settings are ${SETTING_KEYS.join(', ')}.`);
  return key;
}
