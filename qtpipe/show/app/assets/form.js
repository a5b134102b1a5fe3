// This tells file_fields.py when files are chosen, before they arrive, and when one is removed.
// The handlers are jQuery's, since Shiny announces a drop only through that.
{
  let uploads = 0;
  const tell = (name, value) => Shiny.setInputValue(name, value, { priority: "event" });

  $(document).on("change", ".files input[type=file]", ({ target }) => {
    // The list below the field has the names, and Shiny's box would keep that of a removed file.
    $(target).closest(".files").find("input[type=text]").val("");
    const chosen = Array.from(target.files, ({ name }) => ({ name, key: String(++uploads) }));
    if (chosen.length) tell(`${target.id}_chosen`, chosen);
  });

  $(document).on("click", "button.remove", ({ currentTarget: { dataset } }) => {
    tell(`${dataset.field}_removed`, dataset.upload);
  });
}

// Enter in any field estimates. Shiny sends typed text only after a pause, or on "change".
$(document).on("keydown", ".form input, .form select", (event) => {
  const field = event.target;
  if (event.key !== "Enter" || event.originalEvent.isComposing || field.type === "file") return;
  event.preventDefault();
  $(field).trigger("change");
  $("#run").trigger("click");
});

// On a narrow screen the results lie below the form, where nobody would see them arrive.
$(document).on("click", "#run", () => {
  const [form, results] = [".form", ".results"].map((x) => document.querySelector(x));
  if (results.offsetLeft === form.offsetLeft) results.scrollIntoView();
});

// Shiny parks each file input far off the page, to which the browser would scroll on a Tab.
$(() => {
  $(".files input[type=file]").removeAttr("style");
  $(".files input[type=text]").attr("tabindex", -1);
});
