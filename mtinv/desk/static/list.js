// Dismissing an event from the list.
const dismissal = byId("dismissal");
const form = dismissal.firstElementChild;
let address = "";

byId("list").onclick = ({ target }) => {
  if (!target.dataset.dismiss) return;
  address = target.dataset.dismiss;
  byId("dismissed").textContent = target.dataset.name;
  byId("message").hidden = true;
  form.elements.reviewer.value ||= reviewer.recall();
  dismissal.showModal();
};
byId("cancel").onclick = () => dismissal.close();
form.onsubmit = async (event) => {
  event.preventDefault();
  const signed = Object.fromEntries(new FormData(form));
  try {
    await postJson(address, signed, dismissal.dataset.unreachable);
    reviewer.remember(signed.reviewer);
    location.reload();
  } catch (error) {
    Object.assign(byId("message"), { hidden: false, textContent: error.message });
  }
};
