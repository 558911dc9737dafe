"""The words left out by default: function words, which say nothing of a topic."""

_ENGLISH = """
a an the this that these those all any both each either every few less many more most much neither no none
other another own same several some such
i me my mine we us our ours you your yours he him his she her hers it its they them their theirs myself
yourself himself herself itself ourselves themselves who whom whose which what
about above across after against ahead along amid among around as at before behind below between beyond by
despite down during for from in inside into like near of off on onto out over per since than through to
toward towards under until up upon versus via vs with within without
although and because but if nor or so though unless whether while yet
am are be been being is was were do does did doing done has have had having can cannot could may might must
shall should will would get gets got getting say says said
ain't aren't can't couldn't didn't doesn't don't hadn't hasn't haven't isn't shouldn't wasn't weren't won't
wouldn't i'm i've i'll i'd we're we've we'll you're you've you'll they're they've they'll
again already also even ever here how just not now only still then there too very when where why
"""

# The commonest of German, French, Spanish, Portuguese, Italian, Dutch and Russian. Those that are also
# English words or abbreviations (die, war, pour, son, un) are not here.
_OTHERS = """
der das dem den des ein eine einem einen einer und oder aber auch als auf aus bei für gegen im ins ist nach
nicht noch sich sie sind über um unter vom von vor wie wird werden zu zum zur
le la les une du de et ou à aux avec ce ces cette dans en est il ils elle ne pas qu que qui sa se ses sont sur
el los las una unos del por para como más pero sus tras sobre entre
uma da na nas nos ao aos em não são foi mais pela pelo
gli lo di dei della delle alla nel nella che è più sul sulla tra
het een voor naar niet zijn wordt bij uit aan te ook dat
на не что по из за от до для как это но или об во со при после его её их он она они
"""

DEFAULT = tuple((_ENGLISH + _OTHERS).split())
