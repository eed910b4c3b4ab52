"""The ledger's tables, as each format has changed them."""

STEPS = (
    "CREATE TABLE photos (source BLOB PRIMARY KEY, output BLOB UNIQUE, facts TEXT NOT NULL) WITHOUT ROWID;",
    """
    ALTER TABLE photos ADD COLUMN folded BLOB;
    UPDATE photos SET folded = fold(output);
    CREATE INDEX by_folded ON photos (folded);
    CREATE TABLE kept (output BLOB PRIMARY KEY, source BLOB NOT NULL, facts TEXT NOT NULL) WITHOUT ROWID;
    CREATE INDEX by_source ON kept (source);
    CREATE TABLE cards (key TEXT PRIMARY KEY, facts TEXT NOT NULL) WITHOUT ROWID;
    """,
    """
    CREATE TABLE glances (content TEXT PRIMARY KEY, model TEXT NOT NULL, numbers BLOB NOT NULL, facts TEXT NOT NULL);
    CREATE TABLE copies (output BLOB PRIMARY KEY, photo BLOB NOT NULL, facts TEXT NOT NULL) WITHOUT ROWID;
    CREATE INDEX by_photo ON copies (photo);
    """,
    "-- records gain `request`, and copies `replaced`\n",
    """
    DELETE FROM glances;  -- those estimates knew nothing of scenes
    ALTER TABLE photos RENAME TO old_photos;  -- without a rowid, each of the longer records would take a whole page
    CREATE TABLE photos (source BLOB PRIMARY KEY, output BLOB UNIQUE, facts TEXT NOT NULL, folded BLOB);
    INSERT INTO photos SELECT * FROM old_photos;
    DROP TABLE old_photos;
    CREATE INDEX by_folded ON photos (folded);
    CREATE TABLE displaced (uid TEXT PRIMARY KEY, facts TEXT NOT NULL);
    CREATE TABLE written (hash TEXT PRIMARY KEY) WITHOUT ROWID;
    """,
    """
    DELETE FROM glances;  -- estimates gain their cast, their scene and their map
    CREATE TABLE picks (key TEXT PRIMARY KEY, colour TEXT NOT NULL) WITHOUT ROWID;
    CREATE TABLE moves (name BLOB PRIMARY KEY, facts TEXT NOT NULL) WITHOUT ROWID;
    """,
)
"""From each format version to the next."""
