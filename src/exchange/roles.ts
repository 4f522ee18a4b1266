// What a column's or a field's name says about its value.

/** Of several columns for one role, the earlier here wins, and the others become fields. */
const NAMES = {
  password: `password loginpassword passwd pass pwd pw passphrase secret passwort kennwort motdepasse contraseña senha
    wachtwoord passwordvalue passwords lösenord hasło пароль`,
  title: `title name label itemname entry account accountname service sitename site system titel titre nom nombre
    bezeichnung entryname entrytitle displayname secretname passwordname recordname recordtitle itemtitle item servicename
    websitename appname application app resource resourcename nickname título titolo nome naam название`,
  username: `username loginusername loginname login user userid benutzername benutzer identifiant utilisateur usuario
    email emailaddress usernamevalue loginid nomdutilisateur gebruikersnaam логин`,
  url: `url urls loginuri loginurl uri website websiteurl websiteaddress webaddress weburl link hostname host webseite
    loginurls siteurl secreturl passwordurl originurl origin webpage loginpage homepage web domain siteweb sitioweb`,
  notes: 'notes note extra comments comment description remarks notizen notiz kommentar',
  totp: `totp logintotp otpauth otpurl otpsecret totpsecret otp 2fa 2fasecret onetimepassword onetimecode totpkey
    totpsecretkey totpseed totpuri totpurl otpuri otpkey otpseed otpauthurl otpauthuri 2fakey 2faseed twofasecret
    twofactorsecret twofactor mfa mfasecret authenticatorkey authenticator`,
  folder: 'folder group grouping category vault collections collection ordner gruppe foldername groupname',
};

export type Role = keyof typeof NAMES;
export const ROLES = Object.keys(NAMES) as Role[];

const ROLE_BY_NAME = new Map(
  ROLES.flatMap((role) => NAMES[role].split(/\s+/).map((name) => [name, role] as const)),
);

/** In lower case, letters and digits only. */
export const bareName = (name: string): string =>
  name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[^\p{L}\d]/gu, '');

export const roleOf = (name: string): Role | undefined => ROLE_BY_NAME.get(bareName(name));

/** The position of the column that has each role, given bare names. */
export function rolesAmong(columns: string[]): Map<Role, number> {
  const roles = new Map<Role, number>();
  for (const [name, role] of ROLE_BY_NAME)
    if (!roles.has(role) && columns.includes(name)) roles.set(role, columns.indexOf(name));
  return roles;
}

/** Such as "Admin password", but not "Old password". */
export function namesAPassword(name: string): boolean {
  const isOther = /\b(old|previous|former|last|earlier|has|needs?|requires?|forgot|reset|changed?)\b/i.test(
    name,
  );
  return !isOther && /(passwor[dt]|passphrase)$/.test(bareName(name)) && roleOf(name) !== 'totp';
}

export const isUrl = (cell: string): boolean =>
  /^([a-z][\w+.-]*:\/\/|([\w-]+\.)+([a-z]{2,}|\d+)(:\d+)?(\/|$))/i.test(cell.trim().slice(0, 300));

export const isEmail = (cell: string): boolean =>
  /^[^@\s]+@([\w-]+\.)+[a-z]{2,}$/i.test(cell.trim().slice(0, 300));
