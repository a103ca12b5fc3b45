import {
  type AuthBackend,
  Blueprint,
  type FlasgoRequest,
  flash,
  isSafeRedirect,
  login,
  logout,
  redirect,
  sessionBackend,
  urlFor,
} from "flasgo-bun";
import { formPage, isFailure, Login, Signup } from "./forms.ts";
import type { Account, Store } from "./store.ts";

export function accountBackend(store: Store): AuthBackend {
  return sessionBackend((id) => {
    const account = store.accountById(id);
    return account && { id: account.id, data: { name: account.name } };
  });
}

export function accountPages(store: Store): Blueprint<""> {
  const pages = new Blueprint("", { name: "accounts" });

  pages.get("/signup", { name: "signup" }, async (req) => formPage("signup.html", await Signup.blank(req)));

  pages.post("/signup", { rateLimit: "20/hour" }, async (req) => {
    const form = await Signup.read(req);
    if (!form.isValid) return formPage("signup.html", form);
    const account = store.addAccount(form.data.name, await Bun.password.hash(form.data.password));
    if (!account) {
      form.addError("name", "That name is taken. Choose another.");
      return formPage("signup.html", form);
    }
    login({ id: account.id });
    flash(`Welcome, ${account.name}.`);
    return redirect(urlFor("notes.list"), 303);
  });

  pages.get("/login", { name: "login" }, async (req) => formPage("login.html", await Login.blank(req)));

  // Only failures count: a few for one address, and more for one account, whatever addresses they come from.
  const throttle = [
    { limit: 5, per: "15 minutes", count: isFailure },
    { limit: 50, per: "1 hour", count: isFailure, key: claimedName },
  ];

  pages.post("/login", { rateLimit: throttle }, async (req) => {
    const form = await Login.read(req);
    if (!form.isValid) return formPage("login.html", form);
    const account = await accountFor(store, form.data.name, form.data.password);
    if (!account) {
      form.addError("", "That name and password do not match.");
      return formPage("login.html", form);
    }
    login({ id: account.id }, { remember: form.data.remember });
    const next = req.query.get("next");
    return redirect(next && isSafeRedirect(next) ? next : urlFor("notes.list"), 303);
  });

  pages.post("/logout", { name: "logout" }, () => {
    logout();
    flash("You are logged out.");
    return redirect(urlFor("home"), 303);
  });

  return pages;
}

const DECOY_HASH = Bun.password.hashSync(crypto.randomUUID());

/** An unknown name is checked against a decoy, so that it takes as long to refuse as a wrong password. */
async function accountFor(store: Store, name: string, password: string): Promise<Account | null> {
  const account = store.accountByName(name);
  const matches = await Bun.password.verify(password, account?.passwordHash ?? DECOY_HASH);
  // The password may have been changed while it was being checked.
  return matches && account?.passwordHash === store.accountByName(name)?.passwordHash ? account : null;
}

// Through the form, so that every spelling that logs in to an account counts against it.
async function claimedName(req: FlasgoRequest): Promise<string> {
  return (await Login.read(req)).data?.name.toLowerCase() ?? req.clientIp;
}
