// Everything that the page says, in Turkish and in English.

const WORDS = {
  title: ["Türkçe dikte", "Turkish dictation"],
  otherLanguage: ["English", "Türkçe"],
  tabDictate: ["Dikte", "Dictate"],
  tabVoice: ["Kendi sesim", "My voice"],
  level: ["Ses düzeyi", "Level"],

  noModel: ["Henüz bir model yok.", "There is no model yet."],
  synthetic: [
    "Bu model yalnızca yapay sesle eğitildi; insan sesini anlamaz.",
    "This model has heard only synthetic speech, and will not understand people.",
  ],
  builtIn: [
    "Hazır hava durumu modelini kullan (bir kez 967 MB indirir)",
    "Use the built-in weather model (downloads 967 MB, once)",
  ],
  fetching: [
    "Model hazırlanıyor; ilerleme sunucunun terminalinde…",
    "Getting the model ready; the server's terminal shows the progress…",
  ],
  toVoice: ["Ya da kendi sesinizi kaydedin →", "Or record your own voice →"],
  model: ["Model", "Model"],
  builtInModel: ["Hazır: hava durumu (tr-weather)", "Built in: weather (tr-weather)"],
  generalModel: ["Hazır: her konu (tr)", "Built in: any subject (tr)"],
  givenModel: ["Sunucuya verilen model", "The one given to the server"],
  ownModel: ["Kendi sesim, {date}", "My voice, {date}"],
  fellBack: [
    "Seçtiğiniz model açılamadı; kullanılanı Model listesi gösteriyor.",
    "Your model could not be opened. The Model list shows which is in use.",
  ],
  withoutTexts: ["Bu model, metinleriniz olmadan kullanılıyor.", "This model is used without your texts."],
  notStored: ["Model seçiminiz sunucu durana dek geçerli.", "Your choice of a model lasts only until the server stops."],
  notMigrated: [
    "Önceki sürümün bazı dosyaları olduğu gibi bırakıldı.",
    "Some files of an earlier release were left as they are.",
  ],
  forecasts: [
    "Bu model yalnızca hava durumu tahminlerini bilir ({words} sözcük). {rest}",
    "This model knows only weather forecasts ({words} words). {rest}",
  ],
  domain: [
    "Bu model yalnızca {words} sözcük bilir; örneğin: {sample}. {rest}",
    "This model knows only {words} words, such as: {sample}. {rest}",
  ],
  restMarked: ["Başka sözler [unk] olarak işaretlenir.", "Other speech is marked [unk]."],
  restWritten: ["Başka sözleri ikinci geçiş yazar.", "The second pass writes other speech."],
  general: ["Bu model her konu içindir.", "This model is for any subject."],
  secondPass: ["İkinci geçiş (Whisper)", "Second pass (Whisper)"],
  secondPassFailed: [
    "İkinci geçiş hazırlanamadı; dikte onsuz sürüyor. Ayrıntılar için sayfayı İngilizceye çevirin.",
    "The second pass could not be prepared, so dictation goes on without it. {secondPassFailed}",
  ],
  reject: ["Bilinmeyen sözleri işaretle", "Mark unknown speech"],
  commands: ["Sesli komutlar", "Spoken commands"],
  "\n": ["satır sonu", "line break"],
  "\n\n": ["boş satır", "blank line"],
  "\b": ["son cümleyi siler", "deletes the last sentence"],
  reconnecting: ["Sunucuya ulaşılamıyor; yeniden bağlanılıyor…", "The server is away. Reconnecting…"],
  notListening: ["Mikrofondan ses gelmiyor.", "The microphone gives no sound."],
  backlog: ["{seconds} saniyelik ses yazıya dökülmeyi bekliyor.", "{seconds} s of audio are not transcribed yet."],
  backlogSent: ["Sunucu üzerinde çalışıyor.", "The server is working on it."],
  backlogLater: ["Sunucu hazır olunca metne eklenecek.", "It will be added to the text when the server is available."],
  backlogRefused: ["Sunucu bu sesi kabul etmedi.", "The server has refused it."],
  retry: ["Yeniden dene", "Try again"],
  saveSpeech: ["Sesi indir", "Download the audio"],
  discardSpeech: ["Sesi sil", "Discard the audio"],
  confirmDiscard: ["Bekleyen ses kalıcı olarak silinsin mi?", "Discard the waiting audio for good?"],
  unsavedSpeech: [
    "Tarayıcı sesi saklayamıyor. Söyledikleriniz metne geçmeden bu sekmeyi kapatmayın.",
    "The browser cannot store the audio. Keep this tab open until what you said is in the text.",
  ],
  memoryFull: [
    "Bekleyen ses için yer kalmadığından dikte durduruldu.",
    "Dictation has stopped, since there is no more room for the audio that waits.",
  ],
  lostSpeech: [
    "Tarayıcı saklayamadığı için {seconds} saniyelik ses kayboldu. Metinde eksik olanı yeniden söyleyin.",
    "{seconds} s of audio are lost, since the browser did not keep them. Say again what the text lacks.",
  ],
  seen: ["Tamam", "OK"],
  undo: ["Geri al", "Undo"],
  doubts: ["Şüpheli sözcükler", "Doubtful words"],
  keepWord: ["{text} (doğru)", "{text} (it is right)"],
  sayAgain: ["Yeniden söyle", "Say it again"],
  typeWord: ["Klavyeyle yaz", "Type it"],
  addWord: ["Kendi sözcüklerime ekle", "Add it to my own words"],
  deleteWord: ["Sil", "Delete"],
  doubtsHint: [
    "İşaretli sözcükler yanlış olabilir; [unk] tanınmayan sözdür. Seçip yeniden söyleyin ya da yazın. Model sözcüğü bilmiyorsa kendi sözcüklerinize ekleyin.",
    "Marked words may be wrong, and [unk] is speech that was not recognised. Select one and say it again, or type it. If the model lacks the word, add it to your own words.",
  ],
  doubtsLeft: [
    "Metinde hâlâ şüpheli sözcük var ({count}). Kullanmadan önce denetleyin.",
    "The text still has doubtful words ({count}). Check them before you use it.",
  ],
  unknownLeft: [
    "Metinde hâlâ [unk] var. Kullanmadan önce işaretli yerleri ({count}) düzeltin.",
    "The text still has [unk] in it. Correct the marked places ({count}) before you use it.",
  ],
  waitsForTyping: ["Söyledikleriniz, yazmanız bitince eklenecek…", "What you said goes in when you stop typing…"],
  notSaved: [
    "Tarayıcı taslağı saklayamıyor. Metni indirin.",
    "The browser cannot keep the draft. Download the text.",
  ],

  ownWords: ["Kendi sözcüklerim", "My own words"],
  ownHint: [
    "Bir metin ya da her satıra bir sözcük yapıştırın; en çok {mostLetters} karakter. Özel adları büyük harfle yazın.",
    "Paste a text, or a word a line: up to {mostLetters} characters. Give names their capitals.",
  ],
  add: ["Ekle", "Add"],
  remove: ["Kaldır", "Remove"],
  adding: ["Model güncelleniyor…", "Updating the model…"],
  added: ["Model güncellendi.", "The model is updated."],
  leftOut: [
    "Model şunları seslendiremediği için almadı: {leftOut}. Okundukları gibi yazın.",
    "The model cannot pronounce these, and left them out: {leftOut}. Write them as they sound.",
  ],
  tooLong: ["Metin çok uzun. Parçalara bölün.", "The text is too long. Divide it."],

  files: ["Ses dosyaları", "Audio files"],
  waiting: ["Sırada…", "Waiting…"],
  cancel: ["Vazgeç", "Cancel"],
  cancelled: ["Vazgeçildi.", "Cancelled."],
  saveText: ["Metni indir", "Download the text"],
  saveSrt: ["SRT indir", "Download SRT"],
  listen: ["Dinle", "Listen"],
  takes: ["Kayıtlarım", "My recordings"],
  dictate: ["Dikteye başla", "Start dictating"],
  stop: ["Durdur", "Stop"],
  starting: ["Ortam dinleniyor…", "Measuring the room…"],
  ready: ["Hazır. Konuşun; cümleyi bitirmek için duraklayın.", "Ready. Speak, and pause to end a sentence."],
  text: ["Metin", "Text"],
  textHint: [
    "Söyledikleriniz burada görünür; düzeltebilirsiniz. Buraya bir ses dosyası da bırakabilirsiniz.",
    "What you say appears here, and you can edit it. You can also drop an audio file here.",
  ],
  copy: ["Kopyala", "Copy"],
  copied: ["Kopyalandı.", "Copied."],
  download: ["İndir", "Download"],
  chooseFile: ["Ses dosyası seç", "Choose an audio file"],
  transcribing: ["{name} yazıya dökülüyor…", "Transcribing {name}…"],
  noWords: ["{name} içinde konuşma bulunamadı.", "No speech was found in {name}."],
  noPlayer: [
    "Tarayıcı bu ses biçimini çalamıyor. Dinlemek için dosyayı WAV'a ya da MP3'e çevirin.",
    "The browser cannot play this format. To listen, convert the file to WAV or MP3.",
  ],

  stepRead: ["1. Cümleleri okuyun", "1. Read the sentences"],
  readHint: [
    "Her cümleyi doğal sesinizle okuyup duraklayın; sıradaki kendiliğinden gelir. Hazır modeli sesinize uyarlamaya bir iki dakika, sıfırdan eğitmeye on dakika yeter. İstediğiniz zaman ara verebilirsiniz.",
    "Read each sentence in your natural voice and pause; the next comes by itself. A minute or two adapt the built-in model to you, and ten make a model from nothing. You can stop and come back at any time.",
  ],
  noPrompts: ["Okunacak cümle kalmadı.", "There are no more sentences."],
  record: ["Okumaya başla", "Start reading"],
  again: ["Yeniden oku", "Read it again"],
  keep: ["Yine de sakla", "Keep it anyway"],
  skip: ["Atla", "Skip"],
  redoLast: ["Öncekini yinele", "Redo the last"],
  recorded: [
    "{recordings} kayıt · {minutes} dakika · ses üçlülerinin kapsanma oranı %{coverage}",
    "{recordings} recorded · {minutes} minutes · {coverage}% of the triphones covered",
  ],
  silence: ["Konuşma duyulmadı. Mikrofonu denetleyin.", "No speech was heard. Check the microphone."],
  clipping: [
    "Ses kırpılmış. Biraz uzaklaşın ya da mikrofonu kısın.",
    "The recording is clipped. Move back, or turn the microphone down.",
  ],
  noise: [
    "Gürültü çok fazla. Mikrofona yaklaşın ya da daha sessiz bir yere geçin.",
    "The speech is barely above the noise. Move closer, or find a quieter room.",
  ],
  stopped: [
    "Kayıt duraklamadan önce durduruldu. Cümle bitmiş miydi?",
    "The recording was stopped before a pause. Was the sentence finished?",
  ],
  early: [
    "Bu cümle geldiğinde hâlâ konuşuyordunuz. Önceki cümle yarım kaldıysa onu yineleyin.",
    "You were still speaking when this sentence came. If the last one was cut off, redo it.",
  ],
  short: [
    "Kayıt bu cümle için çok kısa. Bir bölümü atlanmış olabilir.",
    "That was too short for the sentence. Was a part left out?",
  ],
  long: [
    "Kayıt bu cümle için çok uzun. Bir bölümü yinelenmiş olabilir.",
    "That was too long for the sentence. Was a part repeated?",
  ],
  misread: ["Kaydın bir bölümü cümleye benzemiyor.", "A part of that does not sound like the sentence."],

  stepTrain: ["2. Modelinizi eğitin", "2. Train your model"],
  train: ["Eğit", "Train"],
  needMore: ["En az {needed} kayıt gerekiyor.", "It needs at least {needed} recordings."],
  training: ["Eğitiliyor: {step}…", "Training: {step}…"],
  interrupted: [
    "Sunucu yeniden başladığı için eğitim yarıda kaldı. Yeniden eğitin.",
    "The server was restarted, which stopped the training. Train again.",
  ],
  preparing: ["hazırlık", "preparing"],
  Features: ["öznitelikler", "features"],
  Encoding: ["kodlayıcı", "encoder"],
  Adapting: ["uyarlama", "adapting"],
  Monophones: ["tek sesler", "monophones"],
  Contexts: ["karar ağaçları", "decision trees"],
  Triphones: ["ses üçlüleri", "triphones"],
  Tuning: ["ince ayar", "tuning"],
  "Final model": ["son geçişler", "last passes"],
  Decoding: ["sınama", "testing"],
  outcome: [
    "Eğitime katılmayan {recordings} kayıtta yeni model {words} sözcükte {errors} hata yaptı.",
    "On {recordings} held-out recordings, the new model's errors were {errors} in {words} words.",
  ],
  before: ["Önceki model aynı kayıtlarda {errors_before} hata yaptı.", "The old model's were {errors_before}."],
  beforeHeard: [
    "Önceki model {errors_before} hata yaptı; ancak bu kayıtlarla eğitilmiş olabilir.",
    "The old model's were {errors_before}, but it may have been trained on these recordings.",
  ],
  few: [
    "Bu kadar az sözcük yalnızca büyük farkları gösterir.",
    "So few words show only large differences.",
  ],
  switched: [
    "Yeni model kullanımda; Dikte sayfasından eskisine dönebilirsiniz.",
    "The new model is in use. You can go back to the old one under Dictate.",
  ],
  notSwitched: [
    "Önceki model kullanımda; yenisini Dikte sayfasından seçebilirsiniz.",
    "The old model is in use. You can choose the new one under Dictate.",
  ],
  unused: [
    "{skipped} kayıt kullanılamadı; cümleleri yeniden sorulacak.",
    "Recordings that could not be used, and will be asked for again: {skipped}.",
  ],
  toDictate: ["Dikte edin →", "Dictate →"],

  insecure: [
    "Tarayıcı mikrofonu yalnızca localhost ya da HTTPS üzerinden açar.",
    "A browser opens the microphone only on localhost or over HTTPS.",
  ],
  denied: [
    "Mikrofon izni verilmedi. Adres çubuğundan izin verip yeniden deneyin.",
    "The microphone is blocked. Allow it in the address bar, and try again.",
  ],
  noMicrophone: [
    "Mikrofon bulunamadı ya da açılamadı. Bağlı olduğunu denetleyin.",
    "No microphone could be opened. Check that one is plugged in.",
  ],
  unplugged: [
    "Mikrofon çıkarıldı ya da izni kaldırıldı; dinleme durdu. Mikrofonu denetleyip yeniden başlayın.",
    "Listening has stopped: the microphone was unplugged, or its permission withdrawn. Check it, and start again.",
  ],
  suspended: [
    "Tarayıcı ya da başka bir uygulama sesi kesti; dinleme durdu. Yeniden başlayın.",
    "Listening has stopped: the browser or another program interrupted the sound. Start again.",
  ],
  muted: [
    "Mikrofon sessize alınmış; söyledikleriniz duyulmuyor. Sesini açın.",
    "The microphone is muted, so what you say is not heard. Unmute it.",
  ],
  lost: [
    "Sunucuya ulaşılamıyor. Çalıştığını denetleyip yeniden deneyin.",
    "The server cannot be reached. Check that it is running, and try again.",
  ],
  idle: [
    "Uzun süre ses gelmediği için bağlantı kapandı.",
    "The connection was closed, since no audio came for a long time.",
  ],
  noToken: [
    "Erişim anahtarı gerekiyor. Adresin sonuna #token=ANAHTAR ekleyin.",
    "A token is needed. Add #token=SECRET to the end of the address.",
  ],
};

// The server's messages are in English. The Turkish page tells each by its code (asr/errors.py).
const SERVER_ERRORS = {
  damaged_audio: "Dosya bozuk ya da okunabilen bir ses dosyası değil.",
  empty_audio: "Dosya boş.",
  too_large: "Dosya çok büyük ya da çok uzun. Parçalara bölün.",
  busy: "Sunucu şu an dolu. Biraz sonra yeniden deneyin.",
  no_model: "Henüz bir model yok. Bir model seçin ya da eğitin.",
  missing_extra: "Bunun için '{extra}' eki gerekiyor. Sunucuyu 'make dictate' ile başlatın.",
  download_failed: "Model indirilemedi: indirme sitesine ulaşılamıyor ya da site isteği geri çeviriyor. Biraz sonra yeniden deneyin.",
  cannot_write: "Sunucunun diskine yazılamıyor. Yer açıp yeniden deneyin.",
  no_words: "Metinde okunabilen bir sözcük yok.",
  too_many_texts: "En çok {most} metin eklenebilir. Önce birini kaldırın.",
  text_gone: "Bu metin zaten kaldırılmış.",
  takes_no_texts: "Bu model tek bir sözcük seçer; ona metin eklenemez. Başka bir model seçin.",
  damaged_texts: "{name} bozuk. Onu düzeltin ya da başka bir yere taşıyın.",
  model_gone: "Bu model artık yok. Başka bir model seçin.",
  take_gone: "Bu kayıt artık yok. Cümleyi yeniden okuyun.",
  too_few_recordings: "Eğitim için en az {least} kayıt gerekiyor.",
  training_stopped: "Eğitim tamamlanamadı. Sunucunun terminaline bakın.",
  unusable_utterances: "Kayıtların çoğu kullanılamıyor. Ayrıntılar için sayfayı İngilizceye çevirin.",
  damaged_model: "Model dosyası bozuk. Başka bir model seçin ya da yeniden eğitin.",
};
const OTHER_ERROR = "İşlem tamamlanamadı. Ayrıntılar için sayfayı İngilizceye çevirin.";

// So are its warnings about a file.
const FILE_WARNINGS = {
  cut_short: "Dosya yarıda kesilmiş. Metin yalnızca okunabilen bölümü içeriyor.",
  damaged_spot: "Dosyada sesin bozuk ya da eksik olduğu yerler var. Geri kalanı okundu.",
  several_tracks: "Dosyada birden çok ses kanalı var. Türkçe olanı, yoksa varsayılanı okundu.",
  narrow_band: "Kaydın örnekleme hızı bu model için düşük; hatalar artabilir.",
  skipped_sound: "Gürültü ya da fısıltı gibi konuşmaya benzemeyen bölümler atlandı.",
};
const OTHER_WARNING = "Bu dosya için bir uyarı var. Ayrıntılar için sayfayı İngilizceye çevirin.";

const preferred = navigator.language.startsWith("tr") ? "tr" : "en";
export let language = localStorage.getItem("language") ?? preferred;

export function switchLanguage() {
  language = language === "tr" ? "en" : "tr";
  localStorage.setItem("language", language);
}

export const isKnown = (key) => Object.hasOwn(WORDS, key);

function filled(text, values) {
  const shown = (value) =>
    typeof value === "number" ? value.toLocaleString(language, { maximumFractionDigits: 1 }) : value;
  return text.replace(/{(\w+)}/g, (_, name) => shown(values[name]));
}

// The text for a key, with its {names} filled in. Anything else comes back as it is.
export function say(key, values = {}) {
  return isKnown(key) ? filled(WORDS[key][language === "tr" ? 0 : 1], values) : key;
}

// An error in the page's language. One of the page's own has a key for its message.
export function explain({ message = "", error_code, fields }) {
  if (!message || isKnown(message) || language !== "tr") return say(message);
  return filled(SERVER_ERRORS[error_code] ?? OTHER_ERROR, fields);
}

export function explainWarning({ message, code }) {
  return language === "tr" ? (FILE_WARNINGS[code] ?? OTHER_WARNING) : message;
}
