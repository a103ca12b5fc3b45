import { Database } from "bun:sqlite";

export interface Account {
  id: number;
  name: string;
  passwordHash: string;
}

export interface Note {
  id: number;
  text: string;
  created: string;
  imageName: string | null;
}

export interface Image {
  name: string;
  type: string;
  bytes: Uint8Array;
}

const SCHEMA = `
  PRAGMA busy_timeout = 5000;
  PRAGMA journal_mode = WAL;
  CREATE TABLE IF NOT EXISTS accounts (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL UNIQUE COLLATE NOCASE,
    passwordHash TEXT NOT NULL
  );
  CREATE TABLE IF NOT EXISTS notes (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    owner INTEGER NOT NULL REFERENCES accounts,
    text TEXT NOT NULL,
    created TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP,
    imageName TEXT,
    imageType TEXT,
    image BLOB
  );
  CREATE INDEX IF NOT EXISTS notesByOwner ON notes (owner, id);`;

type Id = string | number;

/** Every query about notes names their owner, so no handler can forget to. */
export class Store {
  readonly #db: Database;

  constructor(path: string) {
    this.#db = new Database(path);
    this.#db.run(SCHEMA);
  }

  /** Null if the name is taken. */
  addAccount(name: string, passwordHash: string): Account | null {
    return this.#one(
      "INSERT OR IGNORE INTO accounts (name, passwordHash) VALUES (?, ?) RETURNING *",
      name,
      passwordHash,
    );
  }

  accountById(id: Id): Account | null {
    return this.#one("SELECT * FROM accounts WHERE id = ?", id);
  }

  accountByName(name: string): Account | null {
    return this.#one("SELECT * FROM accounts WHERE name = ?", name);
  }

  /** False if the password is no longer the one that `account` was read with: of two racing changes, one wins. */
  replacePasswordHash(account: Account, passwordHash: string): boolean {
    const sql = "UPDATE accounts SET passwordHash = ? WHERE id = ? AND passwordHash = ?";
    return this.#db.run(sql, [passwordHash, account.id, account.passwordHash]).changes > 0;
  }

  notesOf(owner: Id): Note[] {
    return this.#db
      .query<Note, [Id]>("SELECT id, text, created, imageName FROM notes WHERE owner = ? ORDER BY id DESC")
      .all(owner);
  }

  addNote(owner: Id, text: string, image: Image | null): void {
    const values = [owner, text, image?.name ?? null, image?.type ?? null, image?.bytes ?? null];
    this.#db.run("INSERT INTO notes (owner, text, imageName, imageType, image) VALUES (?, ?, ?, ?, ?)", values);
  }

  deleteNote(owner: Id, id: Id): boolean {
    return this.#db.run("DELETE FROM notes WHERE owner = ? AND id = ?", [owner, id]).changes > 0;
  }

  imageOf(owner: Id, id: Id): Image | null {
    const columns = "imageName AS name, imageType AS type, image AS bytes";
    return this.#one(`SELECT ${columns} FROM notes WHERE owner = ? AND id = ? AND image IS NOT NULL`, owner, id);
  }

  close(): void {
    this.#db.close();
  }

  #one<Row>(sql: string, ...values: Id[]): Row | null {
    return this.#db.query<Row, Id[]>(sql).get(...values);
  }
}
