function bytes = as_bytes(name, texts)
    % AS_BYTES  A text, or several, as UTF-8 with a zero after each.
    if ischar(texts)
        texts = {texts};
    elseif isstring(texts)
        texts = cellstr(texts);
    end
    if ~iscellstr(texts) || ~all(cellfun(@(text) size(text, 1) <= 1 && all(text ~= 0), texts(:)))
        error('specopt:invalid', '%s must be text', name);
    end
    ended = cellfun(@(text) [text, char(0)], texts(:)', 'UniformOutput', false);
    joined = ['', ended{:}];
    if exist('OCTAVE_VERSION', 'builtin')
        bytes = uint8(joined);
    else
        bytes = unicode2native(joined, 'UTF-8');
    end
end
