// Tells file_fields.py when files are chosen, before they arrive, and when one is removed.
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
