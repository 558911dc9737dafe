// The start of a report, whose data is in its own file.

unpack("overview-data").then((overview) => {
  const report = new Report(COLUMNS, "clusters at the end");
  report.describe(overview);
  report.route();
});
