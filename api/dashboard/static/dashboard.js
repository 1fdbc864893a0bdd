// Keeps pages fresh and sends their forms. The server draws all HTML; nothing here builds any from data.

const OWN_REQUEST = { "X-Requested-With": "srgm" };
const BUSY_MS = 1000;
const IDLE_MS = 5000;
const PATIENCE_MS = 20000;
const FIELDS = "input:not([type=hidden]), select, textarea";
const FOCUSABLE = "a, button, summary, [tabindex]";

const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const byId = (id) => document.getElementById(id);
const on = (type, selector, act) =>
  document.addEventListener(type, (event) => {
    const target = event.target.closest?.(selector);
    if (target) act(target, event);
  });

// Polling

/** Each live region as the server last sent it, since the page's own copy changes as it is used. */
let served = regionsOf(document);
let latest = null;
let tag = null;
let timer;

function regionsOf(page) {
  return new Map(all("[data-live]", page).map((region) => [region.id, region.outerHTML]));
}

function isBeingEdited(region) {
  const inUse = (field) => field === document.activeElement || field.dataset.edited;
  return all(FIELDS, region).some(inUse) || region.querySelector("[aria-busy], [data-answer] *");
}

function replace(region, fresh) {
  const focused = all(FOCUSABLE, region).indexOf(document.activeElement);
  const unfolded = all("details[id][open]", region).map((details) => details.id);
  const scrolled = all(".scrolls", region).map((box) => box.scrollLeft);
  const copy = document.importNode(fresh, true);
  region.replaceWith(copy);
  for (const id of unfolded) byId(id)?.setAttribute("open", "");
  all(".scrolls", copy).forEach((box, index) => (box.scrollLeft = scrolled[index] ?? 0));
  all(FOCUSABLE, copy)[focused]?.focus({ preventScroll: true });
}

/** Brings in new regions and takes out those that are gone, leaving the fields in use as they are. */
function addAndDropRegions(fresh) {
  let previous = null;
  for (const [id, html] of fresh) {
    if (!byId(id)) {
      const copy = document.importNode(latest.getElementById(id), true);
      if (previous) previous.after(copy);
      else document.querySelector("[data-live]").before(copy);
      served.set(id, html);
    }
    previous = byId(id);
  }
  for (const id of [...served.keys()].filter((id) => !fresh.has(id))) {
    if (byId(id) && isBeingEdited(byId(id))) continue;
    byId(id)?.remove();
    served.delete(id);
  }
}

function catchUp() {
  const fresh = regionsOf(latest);
  const announced = document.querySelector("[data-announce]")?.dataset.announce;
  const sameParts = [...fresh.keys()].join() === [...served.keys()].join();
  if (!sameParts && !isBeingEdited(byId("main"))) {
    replace(byId("main"), latest.getElementById("main"));
    served = fresh;
  } else if (!sameParts) {
    addAndDropRegions(fresh);
  }
  for (const [id, html] of fresh) {
    if (byId(id) && served.has(id) && served.get(id) !== html && !isBeingEdited(byId(id))) {
      replace(byId(id), latest.getElementById(id));
      served.set(id, html);
    }
  }
  const verdict = document.querySelector("[data-announce]")?.dataset.announce;
  if (verdict && verdict !== announced) byId("announcer").textContent = verdict;
}

async function refresh() {
  const headers = { ...OWN_REQUEST, ...(tag && { "If-None-Match": tag }) };
  const response = await fetch(location.href, { headers, cache: "no-store", signal: AbortSignal.timeout(PATIENCE_MS) });
  if (response.redirected) return "You have been signed out. Reload the page to sign in again.";
  if (response.ok) {
    latest = new DOMParser().parseFromString(await response.text(), "text/html");
    tag = response.headers.get("ETag");
  } else if (response.status !== 304) {
    return refusalOf(response).then((problem) => problem.detail);
  }
  catchUp();
}

async function poll() {
  if (served.size && !document.hidden) {
    const trouble = await refresh().catch(() => "The server cannot be reached.");
    const warning = trouble ? `${trouble} What you see may be out of date.` : "";
    if (byId("offline").textContent !== warning) byId("offline").textContent = warning;
    byId("offline").hidden = !trouble;
  }
  schedule();
}

function schedule() {
  showAges();
  clearTimeout(timer);
  timer = setTimeout(poll, document.querySelector("[data-busy]") ? BUSY_MS : IDLE_MS);
}

function showAges() {
  const words = new Intl.RelativeTimeFormat("en");
  for (const time of all("time")) {
    const minutes = Math.floor((Date.now() - Date.parse(time.dateTime)) / 60000);
    const [size, unit] = minutes < 60 ? [1, "minute"] : minutes < 2880 ? [60, "hour"] : [1440, "day"];
    const age = minutes < 1 ? "just now" : words.format(-Math.floor(minutes / size), unit);
    time.title ||= time.textContent;
    if (minutes > -5 && time.textContent !== age) time.textContent = age;
  }
}

on("input", FIELDS, (field) => (field.dataset.edited = "yes"));
document.addEventListener("visibilitychange", poll);
schedule();

// Forms

async function refusalOf(response) {
  const fallback = { detail: `The server answered with status ${response.status}.` };
  return response.json().then((problem) => (problem.detail ? problem : fallback), () => fallback);
}

function showRefusal(form, { detail, field }) {
  form.querySelector(".refusal").textContent = detail;
  const culprit = all(FIELDS, form).find((each) => each.name === field);
  culprit?.closest("details")?.setAttribute("open", "");
  culprit?.setAttribute("aria-invalid", "true");
  culprit?.focus();
  form.querySelector(".refusal").scrollIntoView({ block: "nearest" });
}

function follow(address) {
  const next = new URL(address, location.href);
  const isThisPage = next.pathname === location.pathname && next.search === location.search;
  if (!isThisPage) return location.assign(next);
  history.replaceState(null, "", next);
  location.reload();
}

/** The latest request of each form, so that a slow answer never covers a newer one. */
const requests = new WeakMap();

async function send(form, button) {
  const action = button?.getAttribute("formaction") ?? form.getAttribute("action");
  const request = fetch(action, { method: "POST", body: new FormData(form, button), headers: OWN_REQUEST });
  requests.set(form, request);
  form.setAttribute("aria-busy", "true");
  form.querySelector(".refusal").textContent = "";
  for (const field of all("[aria-invalid]", form)) field.removeAttribute("aria-invalid");
  const response = await request.catch(() => null);
  const html = response?.status === 200 && (await response.text());
  if (requests.get(form) !== request) return;
  if (response?.status === 204) return follow(response.headers.get("Location"));
  form.removeAttribute("aria-busy");
  if (html) {
    form.querySelector("[data-answer]").innerHTML = html;
    byId("announcer").textContent = form.querySelector("[data-answer] :is(h3, span)").textContent;
    poll();
  } else {
    showRefusal(form, response ? await refusalOf(response) : { detail: "The server cannot be reached. Try again." });
  }
}

// The first click's answer can come before the second click does.
let isSecondClick = false;
on("click", "*", (_, event) => (isSecondClick = event.detail > 1 && Boolean(event.target.closest("button"))));

on("submit", "form[method=post]", (form, event) => {
  event.preventDefault();
  const question = event.submitter?.dataset.confirm;
  const isBusy = form.hasAttribute("aria-busy") || isSecondClick;
  const isRepeat = isBusy && event.submitter?.id !== "preview";
  isSecondClick = false;
  if (!isRepeat && (!question || confirm(question))) send(form, event.submitter);
});
addEventListener("pageshow", () => all("[aria-busy]").forEach((form) => form.removeAttribute("aria-busy")));

// A choice made with the pointer applies at once. By keyboard, each arrow key would load a page.
let usesPointer = false;
on("pointerdown", "*", () => (usesPointer = true));
on("keydown", "*", () => (usesPointer = false));
on("change", ".filters", (form) => usesPointer && form.requestSubmit());

on("click", "[data-copy]", async (button) => {
  const code = button.previousElementSibling;
  getSelection().selectAllChildren(code);
  // The clipboard is closed to pages on plain http, where the selection has to do.
  const copied = await navigator.clipboard?.writeText(code.textContent).then(() => true, () => false);
  button.textContent = copied ? "Copied" : "Selected";
  setTimeout(() => (button.textContent = "Copy"), 2000);
});

// Importing: what is imported is always what was previewed.

function preview(form) {
  const [file] = form.elements.file.files;
  // A setting that was chosen for one file must not carry over to the next.
  if (file && form.chosen && form.chosen !== file) {
    for (const field of all(FIELDS, form.querySelector("details"))) {
      if (field.type === "checkbox") field.checked = false;
      else field.value = "";
    }
  }
  form.chosen = file ?? form.chosen;
  form.querySelector("[data-answer]").replaceChildren();
  if (form.elements.file.files.length) form.requestSubmit(byId("preview"));
}

on("input", "#import, #rules", (form) => form.querySelector("[data-answer]").replaceChildren());
on("change", "#import", preview);
on("dragleave", ".drop", (zone) => zone.classList.remove("over"));
on("dragover", ".drop", (zone, event) => {
  event.preventDefault();
  zone.classList.add("over");
});
on("drop", ".drop", (zone, event) => {
  event.preventDefault();
  zone.classList.remove("over");
  zone.control.files = event.dataTransfer.files;
  preview(zone.form);
});

// The policy's criteria

let criteriaMade = all(".criterion").length;

on("click", "[data-add]", () => {
  const criterion = byId(`kind-${byId("new-kind").value}`).content.firstElementChild.cloneNode(true);
  for (const field of all("[name]", criterion)) field.name = field.name.replace(".N.", `.${criteriaMade}.`);
  criteriaMade += 1;
  byId("criteria").append(criterion);
  criterion.querySelector(FIELDS).focus();
});
on("click", "[data-remove]", (button) => {
  button.closest(".criterion").remove();
  byId("new-kind").focus();
});

// A new project's short name follows its name until someone types one.
on("input", "#project-name", (name) => {
  const plain = name.value.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  if (!byId("project-slug").dataset.edited) byId("project-slug").value = (plain.match(/[a-z0-9]+/g) ?? []).join("-").slice(0, 64);
});

// The demo's link carries its token after the #. It never replaces a login unasked.
if (byId("sign-in") && location.hash.startsWith("#srgm_")) {
  byId("sign-in").elements.token.value = location.hash.slice(1);
  history.replaceState(null, "", location.pathname + location.search);
  if (!byId("signed-in")) byId("sign-in").requestSubmit();
}

addEventListener("beforeprint", () => all("details[id]").forEach((details) => (details.open = true)));
