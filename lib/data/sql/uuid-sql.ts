/** The time in 4096ths of a millisecond, as 15 hexadecimal digits, so that keys of one millisecond are in order too. */
const TIME = `lpad(to_hex((extract(epoch FROM clock_timestamp()) * 4096000)::bigint), 15, '0')`;

/**
 * A UUID of version 7 (RFC 9562): the time with the version set into it, then the variant and 62 random bits of a
 * version 4. Postgres has `uuidv7()` only from 18, and a dump that named it would not restore on an older server.
 */
export const TIME_ORDERED_UUID = `(overlay(${TIME} PLACING '7' FROM 13 FOR 0) || right(gen_random_uuid()::text, 18))::uuid`;
