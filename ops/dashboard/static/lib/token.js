// The viewer's token. It is kept for this tab only, and never stays in the address.

const TOKEN = "cumpana.token";
const REFUSED = "cumpana.refused";

export function token() {
  return sessionStorage.getItem(TOKEN);
}

/** Moves a token from `#token=` in the address to the tab's storage. Returns whether there was one. */
export function takeTokenFromAddress() {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  if (given === null) return false;
  history.replaceState(null, "", location.pathname + location.search);
  keep(given);
  return true;
}

// Changing viewer loads the page again, so that nothing one viewer saw is left for the next.

export function signIn(given) {
  keep(given);
  location.reload();
}

/** `refused` is the error's code, if the gateway refused the token. */
export function signOut({ refused = null } = {}) {
  sessionStorage.removeItem(TOKEN);
  if (refused) sessionStorage.setItem(REFUSED, refused);
  location.reload();
}

/** The code with which the last token was refused, or null. It is given only once. */
export function whyRefused() {
  const refused = sessionStorage.getItem(REFUSED);
  sessionStorage.removeItem(REFUSED);
  return refused;
}

function keep(given) {
  sessionStorage.removeItem(TOKEN);
  // A header cannot carry other characters, and no token has them.
  if (/^[!-~]{1,500}$/.test(given.trim())) sessionStorage.setItem(TOKEN, given.trim());
  else sessionStorage.setItem(REFUSED, "bad_token");
}
