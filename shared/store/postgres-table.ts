import type { PostgresPool } from './postgres-pool.ts'

/** The roles that Supabase, Neon and PostgREST give to requests from the web. */
const WEB_ROLES = "'anon', 'anonymous', 'authenticated', 'web_anon'"

// Row security with no policy would show a role of yrelay's that is not the owner an empty table, and no error.
const POLICY = `CREATE POLICY yrelay ON yrelay_blobs_v1 USING (current_user NOT IN (${WEB_ROLES}))`
const ROW_SECURITY = 'ALTER TABLE yrelay_blobs_v1 ENABLE ROW LEVEL SECURITY'

const GRANTEES = `
  SELECT DISTINCT grantee, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END AS name
  FROM pg_class, LATERAL (
    SELECT relacl AS acl UNION ALL SELECT attacl FROM pg_attribute WHERE attrelid = pg_class.oid AND NOT attisdropped
  ) AS acls, aclexplode(acl)
  WHERE pg_class.oid = 'yrelay_blobs_v1'::regclass AND grantee <> relowner`

// Concurrent CREATE TABLE can fail in other ways than by a duplicate, hence the lock, which lasts until the commit.
// EXTERNAL keeps Postgres from compressing what is already compressed, and lets it read a value in pieces.
// What default privileges granted is taken back, since they were not written with this table in mind.
const CREATE = `
  DO $$ DECLARE other text; BEGIN
    PERFORM pg_advisory_xact_lock(hashtext('yrelay_blobs_v1'));
    CREATE TABLE yrelay_blobs_v1 (key text COLLATE "C" PRIMARY KEY, value bytea NOT NULL);
    ALTER TABLE yrelay_blobs_v1 ALTER COLUMN value SET STORAGE EXTERNAL;
    ${POLICY};
    ${ROW_SECURITY};
    FOR other IN SELECT name FROM (${GRANTEES}) AS grantees LOOP
      EXECUTE 'REVOKE ALL ON yrelay_blobs_v1 FROM ' || other;
    END LOOP;
  EXCEPTION WHEN duplicate_table THEN RETURN;
  END $$`

const COLUMNS = `
  SELECT attname AS name, format_type(coalesce(nullif(typbasetype, 0), atttypid), NULL) AS type,
    relkind NOT IN ('r', 'p') OR EXISTS (
      SELECT FROM pg_index WHERE indrelid = attrelid AND indisunique AND indisvalid AND indimmediate
        AND indnkeyatts = 1 AND indkey[0] = attnum AND indpred IS NULL
    ) AS "isUnique"
  FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid JOIN pg_class ON pg_class.oid = attrelid
  WHERE attrelid = 'yrelay_blobs_v1'::regclass AND attnum > 0 AND NOT attisdropped`

// The union gives the samples the column's collation. Its name would not do: many besides "C" sort as bytes.
const SORTS_AS_BYTES = `
  SELECT array_agg(key ORDER BY key) = array_agg(key ORDER BY key COLLATE "C") COLLATE "C" AS "sortsAsBytes" FROM (
    SELECT key::text FROM yrelay_blobs_v1 WHERE false
    UNION ALL SELECT 'a' || chr(code) || 'a' FROM generate_series(32, 127) AS code
  ) AS samples`

// RETURNING makes Postgres apply the policies for reading too. The exception undoes the insert.
const TRY_A_ROW = `
  DO $$ DECLARE seen text; BEGIN
    INSERT INTO yrelay_blobs_v1 (key, value) VALUES ('checks/' || pg_backend_pid(), '') RETURNING key INTO seen;
    RAISE SQLSTATE 'YR000';
  EXCEPTION WHEN SQLSTATE 'YR000' THEN RETURN;
  END $$`

// With row security on, a grant to a role of one's own is taken to be meant.
const STRANGERS = `
  SELECT name FROM (${GRANTEES}) AS grantees, pg_class
  WHERE pg_class.oid = 'yrelay_blobs_v1'::regclass AND name <> quote_ident(current_user)
    AND NOT EXISTS (SELECT FROM pg_roles WHERE oid = grantee AND (rolsuper OR rolbypassrls))
    AND (NOT relrowsecurity OR name IN ('PUBLIC', ${WEB_ROLES}) AND EXISTS (
      SELECT FROM pg_policy WHERE polrelid = pg_class.oid AND polpermissive
        AND (grantee = 0 OR polname <> 'yrelay' AND polroles && ARRAY[0::oid, grantee])
    ))
  ORDER BY name`
const UNLOGGED = "SELECT FROM pg_class WHERE oid = 'yrelay_blobs_v1'::regclass AND relpersistence = 'u'"

/** Creates the table, or throws if the one that is there would give wrong answers. */
export async function prepareTable(pool: PostgresPool): Promise<void> {
  // Asking first spares a role without the right to create tables from being refused.
  const [table] = await pool.query<{ name: string | null }>("SELECT to_regclass('yrelay_blobs_v1') AS name")
  if (!table?.name) await pool.query(CREATE)
  const flaw = await flawOfTable(pool)
  if (flaw) throw new Error(`the table yrelay_blobs_v1 ${flaw}`)
}

async function flawOfTable(pool: PostgresPool): Promise<string | undefined> {
  const columns = await pool.query<{ name: string; type: string; isUnique: boolean }>(COLUMNS)
  const [key, value] = ['key', 'value'].map((wanted) => columns.find(({ name }) => name === wanted))
  if (key?.type !== 'text' && key?.type !== 'character varying')
    return `needs a column "key" of type text, but has ${key ? `one of type ${key.type}` : 'none'}`
  if (value?.type !== 'bytea')
    return `needs a column "value" of type bytea, but has ${value ? `one of type ${value.type}` : 'none'}`
  if (!key.isUnique)
    return 'has no primary key on "key" alone, so a key could be stored twice. Run: ALTER TABLE yrelay_blobs_v1 ADD PRIMARY KEY (key)'
  const [order] = await pool.query<{ sortsAsBytes: boolean }>(SORTS_AS_BYTES)
  if (!order?.sortsAsBytes)
    return 'has a collation that does not sort keys as bytes, so documents would look empty. Run: ALTER TABLE yrelay_blobs_v1 ALTER COLUMN key TYPE text COLLATE "C"'
  return undefined
}

/** For a role that is subject to row security and sees no row: throws unless it would see one that was there. */
export async function confirmEmpty(pool: PostgresPool): Promise<void> {
  try {
    await pool.query(TRY_A_ROW)
  } catch (cause) {
    throw new Error(
      `row security may be hiding the rows of yrelay_blobs_v1 from this role. Connect as the table's owner, or let the owner run: ${POLICY}`,
      { cause },
    )
  }
}

export async function tableRisks(pool: PostgresPool): Promise<string[]> {
  const risks: string[] = []
  const strangers = (await pool.query<{ name: string }>(STRANGERS)).map(({ name }) => name).join(', ')
  if (strangers) {
    risks.push(
      `Other roles can read or change the documents in the table yrelay_blobs_v1: ${strangers}. ` +
        `Take back what yrelay does not use, with REVOKE ALL ON yrelay_blobs_v1 FROM ${strangers}. ` +
        `If row security is off, turn it on with: ${POLICY}; ${ROW_SECURITY}`,
    )
  }
  if ((await pool.query(UNLOGGED)).length > 0)
    risks.push(
      'The table yrelay_blobs_v1 is unlogged, so a crash empties it. Run: ALTER TABLE yrelay_blobs_v1 SET LOGGED',
    )
  return risks
}
