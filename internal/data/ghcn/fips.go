package ghcn

// fipsNames gives each FIPS 10-4 code that station ids start with its everyday
// name, then any other names that people try, so that --country needs no list.
// These are not ISO codes: AU is Austria, CH China and SZ Switzerland.
const fipsNames = `AA Aruba; AC Antigua and Barbuda; AE United Arab Emirates|UAE; AF Afghanistan; AG Algeria; AJ Azerbaijan;
AL Albania; AM Armenia; AO Angola; AQ American Samoa; AR Argentina; AS Australia; AU Austria; AY Antarctica;
BA Bahrain; BB Barbados; BC Botswana; BD Bermuda; BE Belgium; BF Bahamas; BG Bangladesh; BH Belize;
BK Bosnia and Herzegovina; BL Bolivia; BM Myanmar|Burma; BN Benin; BO Belarus; BP Solomon Islands; BR Brazil;
BT Bhutan; BU Bulgaria; BX Brunei; BY Burundi; CA Canada; CB Cambodia; CD Chad; CE Sri Lanka;
CF Republic of the Congo|Congo Brazzaville; CG Democratic Republic of the Congo|Congo Kinshasa; CH China; CI Chile;
CJ Cayman Islands; CK Cocos Islands; CM Cameroon; CN Comoros; CO Colombia; CQ Northern Mariana Islands; CS Costa Rica;
CT Central African Republic; CU Cuba; CV Cabo Verde|Cape Verde; CW Cook Islands; CY Cyprus; DA Denmark; DJ Djibouti;
DO Dominica; DR Dominican Republic; EC Ecuador; EG Egypt; EI Ireland; EK Equatorial Guinea; EN Estonia; ER Eritrea;
ES El Salvador; ET Ethiopia; EU Europa Island; EZ Czechia|Czech Republic; FG French Guiana; FI Finland; FJ Fiji;
FK Falkland Islands; FM Micronesia; FO Faroe Islands; FP French Polynesia; FR France;
FS French Southern and Antarctic Lands; GA Gambia; GB Gabon; GG Georgia; GH Ghana; GI Gibraltar; GJ Grenada;
GL Greenland; GM Germany; GP Guadeloupe; GQ Guam; GR Greece; GT Guatemala; GV Guinea; GY Guyana; HA Haiti;
HK Hong Kong; HO Honduras; HR Croatia; HU Hungary; IC Iceland; ID Indonesia; IN India;
IO British Indian Ocean Territory; IR Iran; IS Israel; IT Italy; IV Côte d'Ivoire|Cote d'Ivoire|Ivory Coast; IZ Iraq;
JA Japan; JM Jamaica; JN Jan Mayen; JO Jordan; JQ Johnston Atoll; JU Juan de Nova Island; KE Kenya; KG Kyrgyzstan;
KN North Korea; KR Kiribati; KS South Korea; KT Christmas Island; KU Kuwait; KZ Kazakhstan; LA Laos; LE Lebanon;
LG Latvia; LH Lithuania; LI Liberia; LO Slovakia; LQ Palmyra Atoll; LS Liechtenstein; LT Lesotho; LU Luxembourg;
LY Libya; MA Madagascar; MB Martinique; MC Macau; MD Moldova; MF Mayotte; MG Mongolia; MI Malawi; MJ Montenegro;
MK North Macedonia|Macedonia; ML Mali; MO Morocco; MP Mauritius; MQ Midway Islands; MR Mauritania; MT Malta; MU Oman;
MV Maldives; MX Mexico; MY Malaysia; MZ Mozambique; NC New Caledonia; NE Niue; NF Norfolk Island; NG Niger;
NH Vanuatu; NI Nigeria; NL Netherlands; NN Sint Maarten; NO Norway; NP Nepal; NR Nauru; NS Suriname; NU Nicaragua;
NZ New Zealand; OD South Sudan; PA Paraguay; PC Pitcairn Islands; PE Peru; PK Pakistan; PL Poland; PM Panama;
PO Portugal; PP Papua New Guinea; PS Palau; PU Guinea-Bissau; QA Qatar; RE Réunion|Reunion; RI Serbia;
RM Marshall Islands; RO Romania; RP Philippines; RQ Puerto Rico; RS Russia; RW Rwanda; SA Saudi Arabia;
SB Saint Pierre and Miquelon; SE Seychelles; SF South Africa; SG Senegal; SH Saint Helena; SI Slovenia;
SL Sierra Leone; SN Singapore; SO Somalia; SP Spain; ST Saint Lucia; SU Sudan; SV Svalbard; SW Sweden;
SX South Georgia and the South Sandwich Islands; SY Syria; SZ Switzerland; TD Trinidad and Tobago;
TE Tromelin Island; TH Thailand; TI Tajikistan; TL Tokelau; TN Tonga; TO Togo; TS Tunisia; TT Timor-Leste;
TU Türkiye|Turkey; TV Tuvalu; TW Taiwan; TX Turkmenistan; TZ Tanzania; UC Curaçao|Curacao; UG Uganda;
UK United Kingdom|Great Britain; UP Ukraine; US United States|USA|United States of America; UV Burkina Faso;
UY Uruguay; UZ Uzbekistan; VE Venezuela; VM Vietnam; VQ US Virgin Islands; WA Namibia; WF Wallis and Futuna;
WI Western Sahara; WQ Wake Island; WS Samoa; WZ Eswatini|Swaziland; YM Yemen; ZA Zambia; ZI Zimbabwe`
