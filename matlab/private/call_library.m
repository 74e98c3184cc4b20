function answer = call_library(task, request, options)
    % CALL_LIBRARY  Call the gateway with name-value OPTIONS, raise whatever went wrong, and show the warnings.
    if ~exist(fullfile(fileparts(mfilename('fullpath')), ['specopt_mex.', mexext]), 'file')
        error('specopt:build', 'the MEX gateway is not built; run specopt_build');
    end
    if mod(numel(options), 2) ~= 0
        error('specopt:invalid', 'options come in pairs of a name and a value');
    end
    [folder, options] = take_option(options, 'save', []);
    if ~isempty(folder)
        request.save = as_bytes('save', folder);
    end
    [progress, options] = take_handle(options, 'progress');
    if ~isempty(progress)
        request.progress = guarded(@(state, step) deal(is_enough(progress, state), []));
    end
    [verbose, options] = take_option(cellfun(@as_text, options, 'UniformOutput', false), 'verbose', '0');
    request.options = as_bytes('an option', options);
    if any(strcmp(verbose, {'1', 'true', 'on'}))
        request.verbose = true;
    end
    [answer, failure] = specopt_mex(task, request);
    if isa(failure, 'MException') || (isstruct(failure) && isfield(failure, 'stack'))
        rethrow(failure);
    elseif ~isempty(failure)
        error(failure.identifier, '%s', failure.message);
    end
    if isstruct(answer)
        answer = with_list(with_list(answer, 'multipliers'), 'images');
        if isfield(answer, 'variables')
            answer = with_variables(answer);
        end
        answer.warnings = regexp(answer.warnings, '[^\n]+', 'match')';
        for k = 1:numel(answer.warnings)
            warning(warning_identifier(answer.outcome), '%s', answer.warnings{k});
        end
    end
end

function stops = is_enough(progress, state)
    names = {'iteration'; 'objective'; 'residual'; 'rank'; 'seconds'};
    stops = double(isequal(progress(cell2struct(num2cell(state(:)), names)), true));
end

function answer = with_list(answer, list)
    % The gateway gives a field for each term, in order.
    names = fieldnames(answer)';
    names = names(strncmp(names, [list, '_'], numel(list) + 1));
    if ~isempty(names)
        answer.(list) = cellfun(@(name) answer.(name), names, 'UniformOutput', false);
        answer = rmfield(answer, names);
    end
end

function identifier = warning_identifier(outcome)
    switch outcome
        case {'converged', 'uncertified'}
            identifier = 'specopt:doubtful';
        case {'iteration-limit', 'time-limit'}
            identifier = 'specopt:limit';
        otherwise
            identifier = 'specopt:unconverged';
    end
end

function text = as_text(value)
    if (isnumeric(value) || islogical(value)) && isscalar(value) && isreal(value)
        text = sprintf('%.17g', full(double(value)));
    elseif (ischar(value) || isstring(value)) && size(char(value), 1) == 1 && numel(char(value)) < 100
        text = char(value);
    else
        error('specopt:invalid', 'option names are short text, and their values are short text or real scalars');
    end
end
