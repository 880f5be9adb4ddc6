// Light or dark: as the system is, until the viewer chooses.

const CHOICE = "cumpana.theme";

export function startTheme(changed) {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const toggle = document.getElementById("theme");
  const dark = () => (localStorage.getItem(CHOICE) ?? (system.matches ? "dark" : "light")) === "dark";

  function apply() {
    document.documentElement.dataset.theme = dark() ? "dark" : "light";
    toggle.textContent = dark() ? "Light" : "Dark";
    toggle.setAttribute("aria-label", `${toggle.textContent} theme`);
    changed();
  }

  toggle.addEventListener("click", () => {
    localStorage.setItem(CHOICE, dark() ? "light" : "dark");
    apply();
  });
  system.addEventListener("change", apply);
  apply();
}
