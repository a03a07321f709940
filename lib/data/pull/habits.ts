import { casings } from '../../../registry/syntax/casings.js';
import { holdsJson, holdsText } from '../columns/stored-columns.js';
import type { SourceColumn } from './catalogue.js';

// Guesses from the names that frameworks and people usually give to columns.

const SECRET =
  /(^|_)(pass(word|wd|phrase|code)|pwd|secrets?|tokens?|jwt|digest|salt|t?otp|ssn|credentials?|encrypted|ciphertext|(api|access|private|session|signing|encryption)_?key|key_hash|session_data|(recovery|backup)_codes?)(_|$)/;
/** These say something about a secret, and do not hold it. */
const ABOUT_A_SECRET = /_(type|kind|id|name|url|algorithm)$/;
const TENANT = /^((tenant|org|organi[sz]ation|account|workspace|company|team)_id|tenant|sys_client)$/;

export function looksSecret({ table, name, type }: SourceColumn): boolean {
  const [words, held] = [casings.snake_case(name), type.item ?? type];
  if (!holdsText(held) && !holdsJson(held) && !['bytea', 'uuid'].includes(held.sqlType)) return false;
  // As in Django's authtoken_token.key.
  if (words === 'key' || words === 'value') return SECRET.test(casings.snake_case(table).replace(/keys$/, 'key'));
  return SECRET.test(words) && !ABOUT_A_SECRET.test(words);
}

export const looksLikeTenant = ({ name }: SourceColumn): boolean => TENANT.test(casings.snake_case(name));
