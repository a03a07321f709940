import { WORDS_FUNCTION } from '../../sql/search-sql.js';
import { functionBody, quoteText } from '../../sql/sql-text.js';
import type { StoredFunction } from './wanted.js';

/** In characters. It keeps an entry far below what a btree can hold. */
const MAX_WORD_LENGTH = 128;

const { raw } = String;

/** Marks that writers may leave out, and characters that do not show. The vowel signs of Indic scripts and Thai are neither. */
const IGNORED = [
  raw`\u0300-\u036F\u1AB0-\u1AFF\u1DC0-\u1DFF\u20D0-\u20FF\uFE20-\uFE2F`, // Accents
  raw`\u0591-\u05BD\u05BF\u05C1\u05C2\u05C4\u05C5\u05C7`, // Hebrew points
  raw`\u0610-\u061A\u061C\u0640\u064B-\u065F\u0670\u06D6-\u06ED`, // Arabic vowel marks, and the stretching stroke
  raw`\u00AD\u200C-\u200F\u202A-\u202E\u2060-\u2069\uFE00-\uFE0F\uFEFF\U000E0100-\U000E01EF`, // Soft hyphen, joiners, direction, variants
].join('');

/** Postgres has no class for marks, so this lists what is not part of a word. It has the last code point, which bounds a prefix. */
const SEPARATORS = [
  raw`[:punct:][:space:]\u0001-\u002F\u003A-\u0040\u005B-\u0060\u007B-\u00BF\u00D7\u00F7\u02B9-\u02FF`,
  raw`\u2000-\u2BFF\u3000-\u3004\u3008-\u3020\uE000-\uF8FF\uFFF0-\uFFFF\U0001F000-\U0001FBFF\U000E0000-\U0010FFFF`,
].join('');

/** Chinese and Japanese have no spaces, so these are words wherever they stand. */
const UNSPACED = [
  raw`[\u3005-\u3007\u3400-\u4DBF\u4E00-\u9FFF\uF900-\uFAFF\U00020000-\U0003FFFF]`, // One ideograph
  raw`[\u3041-\u3096][\u3041-\u309E\u30FC]*`, // A run of hiragana
  raw`[\u30A1-\u30FA][\u30A1-\u30FA\u30FC-\u30FE\u3099\u309A]*`, // A run of katakana
].join('|');

/** Normalising sorts a run of marks in quadratic time, so long runs are broken up first. */
const LONG_RUN = raw`(?:[^[:alnum:]]|[\uFF9E\uFF9F]){30}`;

const replacing = (pattern: string, by: string): string =>
  `folded := regexp_replace(folded, ${quoteText(pattern)}, ${quoteText(by)}, 'g');`;

/** ICU's root rules decide on case, whatever the database's collation. Unicode does not take ø, ł or æ apart. */
const BODY = `DECLARE
  folded text COLLATE "und-x-icu" := $1;
BEGIN
  IF octet_length(folded) = length(folded) THEN
    folded := upper(folded COLLATE "C");
  ELSE
    ${replacing(LONG_RUN, raw`\& `)}
    folded := normalize(folded, NFKD);
    ${replacing(`[${IGNORED}]+`, '')}
    folded := translate(upper(lower(folded)), 'ØŁĐÐĦŦŊ', 'OLDDHTN');
    folded := replace(replace(replace(folded, 'Æ', 'AE'), 'Œ', 'OE'), 'Þ', 'TH');
    ${replacing(UNSPACED, raw` \& `)}
  END IF;
  RETURN ARRAY(
    SELECT DISTINCT left(word, ${MAX_WORD_LENGTH}) COLLATE "C"
    FROM unnest(regexp_split_to_array(folded, ${quoteText(`[${SEPARATORS}]+`)})) word WHERE word <> '');
END`;

export const WORDS: StoredFunction = {
  name: WORDS_FUNCTION,
  create: `CREATE OR REPLACE FUNCTION ${WORDS_FUNCTION}(text) RETURNS text[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS ${functionBody(BODY)}`,
};
