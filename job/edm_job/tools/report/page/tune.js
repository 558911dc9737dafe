// The page of `edmstream tune`: one frame with no pick, then one for each number of peaks.

async function showChoices(story) {
  const { frames } = story;
  const isText = story.metric === "jaccard";
  const clock = makeClock(story.clock, null);
  const slider = byId("slider");
  chosenColours = new Map(PALETTE.map((colour, place) => [place + 1, colour]));
  byId("title").textContent = `${story.name}, after ${counted(story.points, "point")}`;
  byId("map-help").textContent = isText ? "Each cluster is a group of texts that share words." : mapHelp(story);
  byId("map").hidden = byId("clusters").hidden = isText;
  byId("topics").hidden = !isText;

  function show(number) {
    const frame = frames[number];
    const code = (text) => element("code", {}, text);
    slider.value = number;
    byId("now").textContent = frame.picked ? counted(frame.live, "peak") : frame.granularity ? `granularity ${frame.granularity}` : "no pick";
    byId("learned").replaceChildren(...learnedFacts(frame, story, clock));
    byId("how").replaceChildren(...(frame.picked
      ? ["To keep this, type ", code(String(frame.live)), " at the prompt, or add ", code(`--peaks ${frame.live}`), " to the command."]
      : [`These are the clusters that ${frame.granularity ? "this granularity gives" : "this radius and half-life give if you pick nothing"}.`]));
    byId(isText ? "topics" : "clusters").replaceChildren(clusterList(frame, story));
    return Promise.all([drawDecisionGraph(byId("decision"), frame, story), isText || drawMap(byId("map"), frame, story)]);
  }

  slider.max = frames.length - 1;
  slider.oninput = () => show(slider.valueAsNumber);
  await show(story.chosen);
  // To the fewest peaks that include the cell.
  byId("decision").on("plotly_click", ({ points }) => {
    const number = frames.findIndex((frame) => frame.picked && frame.tau < points[0].y);
    show(points[0].pointIndex === 0 ? 1 : number < 0 ? frames.length - 1 : number);
  });
  document.body.ariaBusy = "false";
}

unpack("tune-data").then(showChoices);
